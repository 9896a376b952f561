from .bbd import BBD as BBD
from .effect import Effect as Effect
from .kinds import Chorus as Chorus
from .kinds import Doppler as Doppler
from .kinds import Echo as Echo
from .kinds import Flanger as Flanger
from .kinds import PitchShift as PitchShift
from .kinds import Vibrato as Vibrato
from .knobs import Synced as Synced
from .multitap import MultiTap as MultiTap
from .reverb import Reverb as Reverb
from .reverse import Reverse as Reverse
from .rotary import Rotary as Rotary
from .sample_delay import Delay as Delay
from .tape import Tape as Tape

EFFECTS: dict[str, type[Effect]]
