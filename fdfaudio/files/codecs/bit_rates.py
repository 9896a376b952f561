"""The settings of lossy codecs where none is asked for.

They are high, since the input has often been through a codec already, and they rise to its rate.
"""

import numpy as np

MOST_KBPS = 256  # for each channel, in Opus and AAC
USUAL_KBPS = {"aac": 128, "libopus": 104}
_MARGIN = 1.02  # for a variable rate, which meets its target only roughly
_MP3_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_VORBIS_KBPS = {8: 128, 9: 160, 10: 250}  # nominal, by quality, for each channel at 44.1 kHz


def at_least(least_kbps: float | None, usual_kbps: float, channels: int) -> float:
    """The rate of Opus or AAC, from the usual one for each channel."""
    return min(max(_MARGIN * (least_kbps or 0), usual_kbps * channels), MOST_KBPS * channels)


def of_mp3(least_kbps: float, sample_rate: float, channels: int) -> float:
    """A constant rate, and no lower than the best variable one tends to be."""
    wanted = max(round(least_kbps), 128 * channels * min(1, sample_rate / 44100))
    return next((kbps for kbps in _MP3_KBPS if kbps >= wanted), _MP3_KBPS[-1])


def vorbis_quality(kbps: float, channels: int) -> float:
    return float(np.interp(kbps / channels, [*_VORBIS_KBPS.values()], [*_VORBIS_KBPS]))


def raised(asked_kbps: float, shortfall: float, channels: int, attempt: int) -> float:
    """What to ask next of a variable rate that fell short by this factor."""
    more = max(asked_kbps, USUAL_KBPS["aac"] * channels) * shortfall * (1 + 0.05 * 4**attempt)
    return float(min(more, MOST_KBPS * channels))
