import json
import subprocess

import numpy as np
import pytest

from support import require


class Ffmpeg:
    """An independent reader and writer of every format."""

    def __call__(self, *arguments, **options):
        command = ["ffmpeg", "-v", "error", "-y", *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout

    def decode(self, path, channels):
        return np.frombuffer(self("-i", path, "-f", "f64le", "-")).reshape(-1, channels)

    def probe(self, path):
        command = "ffprobe -v error -of json -show_format -show_streams -show_chapters".split()  # noqa: SIM905
        return json.loads(subprocess.check_output([*command, path]))


@pytest.fixture
def ffmpeg():
    require("ffmpeg", "ffprobe")
    return Ffmpeg()


@pytest.fixture
def noise():
    """Stereo of an odd length, which 8 bits hold exactly."""
    return np.random.default_rng(1).integers(-128, 128, (4801, 2)) / 128
