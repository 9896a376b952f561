from .body import Body as Body
from .fit_report import Fit as Fit
from .flute import Flute as Flute
from .instrument import Instrument as Instrument
from .instrument import Note as Note
from .measure import Partial as Partial
from .measure import cents as cents
from .measure import decay_times as decay_times
from .measure import inharmonicity as inharmonicity
from .measure import partials as partials
from .measure import pitch as pitch
from .notes import frequency as frequency
from .piano import Piano as Piano
from .pluck import Pluck as Pluck
from .score import Score as Score
from .score import ScoreWarning as ScoreWarning
from .sustained import BowedString as BowedString
from .sustained import ReedPipe as ReedPipe

INSTRUMENTS: dict[str, type[Instrument]]
