"""The effects: settings of one modulated delay with feedback. Importing them is cheap."""

from fdfaudio.effects.effect import Effect
from fdfaudio.effects.kinds import EFFECTS, Chorus, Doppler, Echo, Flanger, PitchShift, Vibrato

__all__ = ["EFFECTS", "Chorus", "Doppler", "Echo", "Effect", "Flanger", "PitchShift", "Vibrato"]
