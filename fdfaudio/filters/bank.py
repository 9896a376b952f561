"""A kernel's setup: the shelf of filters that it reads through, and then its constants."""

from functools import lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned
from fdfaudio.filters import Filter, interpolator
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import CONSTANTS_AT, SHELF, SHELVED
from fdfkernels.numba_tools.simd import CACHE_LINE, view


class FilterBank:
    """The first place is the line's own. Coefficients are shared, and outside of `setup`."""

    def __init__(self, filter: Filter, dtype: np.dtype, constants: bytes = b"") -> None:
        self.setup = np.frombuffer(bytearray(CONSTANTS_AT) + constants, np.uint8)
        self.dtype = dtype
        self.filters: dict[int, Interpolator] = {}
        self.load(0, filter)

    @property
    def has_tables(self) -> bool:
        return any(filter.phases for filter in self.filters.values())

    def load(self, place: int, filter: Filter) -> None:
        """Put a filter where the kernel looks for it, before any control asks for it."""
        if place not in self.filters:
            self.filters[place] = form = shared_interpolator(filter, self.dtype)
            offset = form.coefficients.ctypes.data - self.setup.ctypes.data
            entry = *form[:3], offset, len(form.coefficients)
            view(self.setup, 0, SHELVED, (SHELF,))[place] = entry

    def baked(self) -> bytes:
        """The setup with the coefficients in it, which holds wherever it is put."""
        setup, after, offsets = self.setup.copy(), bytearray(), {}
        for place, filter in self.filters.items():
            if (content := filter.coefficients.tobytes()) not in offsets:
                after += bytes(-(len(setup) + len(after)) % CACHE_LINE)
                offsets[content] = len(setup) + len(after)
                after += content
            view(setup, 0, SHELVED, (SHELF,))["offset"][place] = offsets[content]
        return setup.tobytes() + after


@lru_cache(32)
def shared_interpolator(filter: Filter, dtype: np.dtype) -> Interpolator:
    """The filter's `interpolator`, aligned and shared."""
    form = interpolator(filter, dtype)
    return form._replace(coefficients=aligned(form.coefficients, dtype))
