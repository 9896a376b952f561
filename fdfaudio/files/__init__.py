"""Audio files: read, written and processed as streams, with their depth and metadata kept."""

from fdfaudio.files.converting import Conversion as Conversion
from fdfaudio.files.curve import Curve as Curve
from fdfaudio.files.curve import read_curve as read_curve
from fdfaudio.files.curve import read_speeds as read_speeds
from fdfaudio.files.info import Depth as Depth
from fdfaudio.files.info import FileWarning as FileWarning
from fdfaudio.files.info import Info as Info
from fdfaudio.files.metadata import Chapter as Chapter
from fdfaudio.files.metadata import Marker as Marker
from fdfaudio.files.metadata import Metadata as Metadata
from fdfaudio.files.metadata import Picture as Picture
from fdfaudio.files.processing import process as process
from fdfaudio.files.reader import Reader as Reader
from fdfaudio.files.reader import read as read
from fdfaudio.files.shifting import Shift as Shift
from fdfaudio.files.writer import Writer as Writer
from fdfaudio.files.writer import write as write
