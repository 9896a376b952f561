"""What a curve's columns may hold: the words that name a delay or a speed, and their units."""

from fdfaudio.core.units import METRES, SPEED_OF_SOUND_M_S
from fdfaudio.files.curves.headings import Quantity
from fdfaudio.files.curves.points import FRAMES_DOUBT, SAMPLES, SECONDS

DELAY_SECONDS = SECONDS | {unit: metres / SPEED_OF_SOUND_M_S for unit, metres in METRES.items()}
_DISTANCE_WORDS = r"dist|distances?|abstand|entfernung|distancia"
DELAY = Quantity(
    "delay",
    rf"\w*delay\w*|verzögerung|retardo?|ritardo|{_DISTANCE_WORDS}",
    [*SAMPLES, *DELAY_SECONDS],
    "ms",
    "milliseconds",
    needs_unit=_DISTANCE_WORDS,
    doubts=FRAMES_DOUBT,
)
RATIOS = {"x": 1.0, "%": 0.01, "ppm": 1e-6}
OCTAVES = {"st": 1 / 12, "cents": 1 / 1200}
_PITCH_WORDS = r"pitch|transpose|transposition"
SPEED = Quantity(
    "speed",
    rf"\w*speeds?|rate|{_PITCH_WORDS}",
    [*RATIOS, *OCTAVES],
    "x",
    None,
    needs_unit=_PITCH_WORDS,
)
