"""Checks on the audio that users pass in, which leave it as (frames, channels) for the kernels."""

import numpy as np
from numpy.typing import ArrayLike

FLOATS = frozenset({np.dtype(np.float32), np.dtype(np.float64)})


def as_audio(x: ArrayLike) -> np.ndarray:
    """`x` as a float array of (frames,) or (frames, channels), or an error that says why not."""
    x = np.asarray(x)
    if x.dtype not in FLOATS:
        why = "; its full scale is not known, so divide by it first (32768 for int16)"
        hint = why if x.dtype.kind in "iu" else ""
        raise TypeError(f"audio must be float32 or float64, not {x.dtype}{hint}")
    if not 1 <= x.ndim <= 2:
        raise ValueError(f"audio must be (frames,) or (frames, channels), not of shape {x.shape}")
    return x if x.flags.aligned else x.copy()


def prepare(
    x: ArrayLike, out: np.ndarray | None, channels: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The input and output as (frames, channels), and the output in the input's own shape."""
    x = as_audio(x)
    if (x.shape[1] if x.ndim == 2 else 1) != channels:
        raise ValueError(f"audio must be (frames, {channels}), not of shape {x.shape}")
    if out is None:
        out = np.empty(x.shape, x.dtype)
    elif not isinstance(out, np.ndarray) or out.shape != x.shape or out.dtype != x.dtype:
        found = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out)
        raise ValueError(f"out must be like the input, {x.dtype} of shape {x.shape}, not {found}")
    elif not out.flags.behaved:
        raise ValueError("out must be writable and aligned")
    elif out is not x and np.may_share_memory(x, out):
        x = x.copy()  # a kernel works in place, but not with its output shifted or reordered
    return (x, out, out) if x.ndim == 2 else (x[:, None], out[:, None], out)
