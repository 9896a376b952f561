"""Explicit SIMD for numba, in portable LLVM vectors that become AVX-512, AVX2, SSE or NEON.

Every machine-level trick lives here, so that kernels read as arithmetic. They may call these as
`simd.name`. numba needs two kinds imported by name: constants, which are only then literals, and
`view`, which it would take for the method of an array.
"""
# ruff: noqa: F401, F403

import fdfkernels.numba_tools.jit  # first, since it explains an unsupported version of numba
from fdfkernels.numba_tools.simd.access import *
from fdfkernels.numba_tools.simd.convolution import *
from fdfkernels.numba_tools.simd.shuffles import *
from fdfkernels.numba_tools.simd.system import *
from fdfkernels.numba_tools.simd.vector import *
