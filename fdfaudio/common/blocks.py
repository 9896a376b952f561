"""Checking blocks of audio and shaping them for the kernels, and aligned arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

FLOATS: frozenset[np.dtype] = frozenset({np.dtype(np.float32), np.dtype(np.float64)})
_CACHE_LINE = 64


def as_audio(x: ArrayLike) -> np.ndarray:
    """`x` as a float array of (frames,) or (frames, channels), or an error that says why not."""
    x = np.asarray(x)
    if x.dtype not in FLOATS:
        raise not_audio(x.dtype)
    if not 1 <= x.ndim <= 2:
        raise ValueError(f"audio must be (frames,) or (frames, channels), not of shape {x.shape}")
    return x if x.flags.aligned else x.copy()


def not_audio(dtype: np.dtype, or_else: str = "") -> TypeError:
    """The error for an array whose dtype cannot be audio."""
    why = "; its full scale is not known, so divide by it first (32768 for int16)"
    hint = why if dtype.kind in "iu" else ""
    return TypeError(f"audio must be float32 or float64{or_else}, not {dtype}{hint}")


def as_frames(x: ArrayLike, channels: int) -> np.ndarray:
    """`x` as a float array of (frames, channels)."""
    x = as_audio(x)
    if (x.shape[1] if x.ndim == 2 else 1) != channels:
        raise _wrong_channels(x, channels)
    return x if x.ndim == 2 else x[:, None]


def _wrong_channels(x: np.ndarray, channels: int) -> ValueError:
    hint = "; transpose it" if x.ndim == 2 and len(x) == channels else ""
    return ValueError(f"audio must be (frames, {channels}), not of shape {x.shape}{hint}")


def prepare(
    x: ArrayLike,
    out: np.ndarray | None,
    channels: int,
    outputs: int | None = None,
    *,
    spreads: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Check a block, and return input and output as 2-D arrays, then the output to return.

    The output has the input's shape, unless there are more `outputs` than `channels`, or `spreads`
    allows a mono input to feed all channels.
    """
    if type(x) is not np.ndarray or not (x.dtype in FLOATS and 0 < x.ndim < 3 and x.flags.aligned):
        x = as_audio(x)
    shape = x.shape
    inputs = shape[1] if len(shape) == 2 else 1
    if inputs != channels and not (spreads and inputs == 1):
        raise _wrong_channels(x, channels)
    if (outputs or channels) != inputs:
        shape = (len(x), outputs or channels)
    if out is None:
        out = np.empty(shape, x.dtype)
    elif not isinstance(out, np.ndarray) or out.shape != shape or out.dtype != x.dtype:
        found = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out)
        raise ValueError(f"out must be like the input, {x.dtype} of shape {shape}, not {found}")
    elif not out.flags.behaved:
        raise ValueError("out must be writable and aligned")
    elif out is not x and np.may_share_memory(x, out):
        x = x.copy()  # a kernel works in place, but not with its output shifted or reordered
    return x if x.ndim == 2 else x[:, None], out if out.ndim == 2 else out[:, None], out


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned(x: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """A copy that starts on a cache line."""
    copy = aligned_zeros(x.shape, dtype)
    copy[:] = x
    return copy
