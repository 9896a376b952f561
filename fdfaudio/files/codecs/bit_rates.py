"""The default bit rates of lossy codecs.

They are high, since the input has often been through a codec already, and rise to the input's.
"""

import numpy as np

MOST_KBPS = 256  # for each channel, in Opus and AAC
USUAL_KBPS = {"aac": 128, "libopus": 104}
_MARGIN = 1.02  # for a variable rate, which meets its target only roughly
_MP3_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_VORBIS_KBPS = {8: 128, 9: 160, 10: 250}  # nominal, by quality, for each channel at 44.1 kHz


def at_least(least_kbps: float | None, usual_kbps: float, channels: int) -> float:
    """The bit rate for Opus or AAC: `usual_kbps` for each channel, or `least_kbps` if higher."""
    return min(max(_MARGIN * (least_kbps or 0), usual_kbps * channels), MOST_KBPS * channels)


def of_mp3(least_kbps: float, sample_rate: float, channels: int) -> float:
    """A constant bit rate for MP3, no lower than the best variable one tends to be."""
    wanted = max(round(least_kbps), 128 * channels * min(1, sample_rate / 44100))
    return next((kbps for kbps in _MP3_KBPS if kbps >= wanted), _MP3_KBPS[-1])


def vorbis_quality(kbps: float, channels: int) -> float:
    return float(np.interp(kbps / channels, [*_VORBIS_KBPS.values()], [*_VORBIS_KBPS]))


def raised(asked_kbps: float, shortfall: float, channels: int, attempt: int) -> float:
    """The next bit rate to ask of an encoder whose last pass was `shortfall` times too low."""
    more = max(asked_kbps, USUAL_KBPS["aac"] * channels) * shortfall * (1 + 0.05 * 4**attempt)
    return float(min(more, MOST_KBPS * channels))
