"""Explicit SIMD for numba, in portable LLVM vectors that become AVX-512, AVX2, SSE or NEON.

Every machine-level trick lives here, so that kernels read as arithmetic.
"""
# ruff: noqa: F401

import fdfkernels.numba_tools.jit  # first, since it explains an unsupported version of numba
from fdfkernels.numba_tools.simd.access import (
    CACHE_LINE,
    as_vector,
    gather,
    load,
    load_frames,
    load_vector,
    local_array,
    record_at,
    store,
    store_frames,
    view,
)
from fdfkernels.numba_tools.simd.convolution import (
    convolve,
    convolve_mixed,
    fold,
    fold_one,
    lane_sum,
    slide,
)
from fdfkernels.numba_tools.simd.shuffles import narrow, swapped, unzip
from fdfkernels.numba_tools.simd.vector import (
    LANES,
    cast,
    clamp,
    every,
    exp,
    floor,
    fma,
    greatest,
    lane_count,
    lane_numbers,
    least,
    maximum,
    minimum,
    select,
    single,
    splat,
    sqrt,
)
