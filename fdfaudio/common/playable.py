"""What a live stream needs of the thing it plays."""

from typing import NamedTuple, Protocol

import numpy as np


class Native(NamedTuple):
    """A compiled `fdfkernels.hosts.live.PROCESSOR`, and the two arrays that it is called with.

    A player that may change its processor while it plays keeps the latest address in `entry`.
    """

    address: int
    state: np.ndarray
    line: np.ndarray
    entry: np.ndarray | None = None


class Playable(Protocol):
    @property
    def sample_rate(self) -> float: ...

    @property
    def channels(self) -> int: ...

    def native(self) -> Native: ...
