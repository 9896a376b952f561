"""Explicit SIMD for numba, in portable LLVM vectors that become AVX-512, AVX2, SSE or NEON.

Every machine-level trick lives here, so that kernels read as arithmetic.
"""

import fdfkernels.compiler.jit  # noqa: F401 (it explains an unfit numba before an import below can fail)
from fdfkernels.compiler.simd.access import (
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
from fdfkernels.compiler.simd.convolution import convolve, convolve_mixed, fold, lane_sum, slide
from fdfkernels.compiler.simd.shuffles import narrow, swapped, unzip
from fdfkernels.compiler.simd.vector import (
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

__all__ = [
    "CACHE_LINE",
    "LANES",
    "as_vector",
    "cast",
    "clamp",
    "convolve",
    "convolve_mixed",
    "every",
    "exp",
    "floor",
    "fma",
    "fold",
    "gather",
    "greatest",
    "lane_count",
    "lane_numbers",
    "lane_sum",
    "least",
    "load",
    "load_frames",
    "load_vector",
    "local_array",
    "maximum",
    "minimum",
    "narrow",
    "record_at",
    "select",
    "single",
    "slide",
    "splat",
    "sqrt",
    "store",
    "store_frames",
    "swapped",
    "unzip",
    "view",
]
