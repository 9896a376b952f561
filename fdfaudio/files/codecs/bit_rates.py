"""The default bit rates of lossy codecs.

They are high, since the input has often been through a codec already, and rise to the input's.
"""

import numpy as np

from fdfaudio.files.info import Info

MOST_KBPS = 256  # for each channel, in Opus and AAC
USUAL_KBPS = {"aac": 128, "libopus": 104}
_MARGINS = {"aac": 1.25, "libopus": 1.05}  # since these encoders may fall short of their target
_MP3_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
# What each Vorbis quality gives a channel of a solo instrument. Denser sound gets more.
_VORBIS_KBPS = {8: 78, 9: 100, 10: 150}


def at_least(least_kbps: float, codec: str, channels: int) -> float:
    """The usual bit rate of Opus or AAC, or one that reaches `least_kbps` if that is higher."""
    enough = max(_MARGINS[codec] * least_kbps, USUAL_KBPS[codec] * channels)
    return min(enough, MOST_KBPS * channels)


def mp3_range(sample_rate: float) -> tuple[int, int]:
    return (32, 320) if sample_rate >= 32000 else (8, 160 if sample_rate >= 16000 else 64)


def matching(
    source: Info, format: str, sample_rate: float, channels: int
) -> tuple[float | None, float | None]:
    """The bit rate, or for Vorbis the quality, at which `format` has no less than `source` had."""
    least = (source.bitrate_kbps or 0) * max(1, channels / source.channels)
    if format == "ogg":
        return None, float(np.interp(least / channels, [*_VORBIS_KBPS.values()], [*_VORBIS_KBPS]))
    if format != "mp3":
        return at_least(least, "aac" if format == "m4a" else "libopus", channels), None
    # A constant rate, and no lower than the best variable one tends to be.
    wanted = max(round(least), 128 * channels * min(1, sample_rate / 44100))
    return min([mp3_range(sample_rate)[1], *(kbps for kbps in _MP3_KBPS if kbps >= wanted)]), None
