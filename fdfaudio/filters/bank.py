"""A kernel's read-only setup block: a bank of filters, followed by the kernel's constants."""

from functools import lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned
from fdfaudio.filters import Filter, interpolator
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import BANK_ENTRY, BANK_SLOTS, CONSTANTS_AT
from fdfkernels.numba_tools.simd import CACHE_LINE, view


class FilterBank:
    """Numbered slots, with `filter` in slot 0. `setup` points to coefficients outside itself."""

    def __init__(self, filter: Filter, dtype: np.dtype, constants: bytes = b"") -> None:
        self.setup = np.frombuffer(bytearray(CONSTANTS_AT) + constants, np.uint8)
        self.dtype = dtype
        self.filters: dict[int, Interpolator] = {}
        self.load(0, filter)

    @property
    def has_tables(self) -> bool:
        return any(filter.phases for filter in self.filters.values())

    def load(self, slot: int, filter: Filter) -> None:
        """Put a filter in a slot, if that is empty. Call it before a control selects the slot."""
        if slot not in self.filters:
            self.filters[slot] = prepared = shared_interpolator(filter, self.dtype)
            offset = prepared.coefficients.ctypes.data - self.setup.ctypes.data
            entry = *prepared[:3], offset, len(prepared.coefficients)
            view(self.setup, 0, BANK_ENTRY, (BANK_SLOTS,))[slot] = entry

    def baked(self) -> bytes:
        """`setup` with the coefficients appended, so that it is valid at any address."""
        setup, after, offsets = self.setup.copy(), bytearray(), {}
        for slot, filter in self.filters.items():
            if (content := filter.coefficients.tobytes()) not in offsets:
                after += bytes(-(len(setup) + len(after)) % CACHE_LINE)
                offsets[content] = len(setup) + len(after)
                after += content
            view(setup, 0, BANK_ENTRY, (BANK_SLOTS,))["offset"][slot] = offsets[content]
        return setup.tobytes() + after


@lru_cache(32)
def shared_interpolator(filter: Filter, dtype: np.dtype) -> Interpolator:
    """The filter's `interpolator`, cached, with its coefficients aligned to a cache line."""
    prepared = interpolator(filter, dtype)
    return prepared._replace(coefficients=aligned(prepared.coefficients, dtype))
