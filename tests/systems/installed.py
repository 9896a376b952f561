"""The demo, a user's class and a plugin of it, by an installed package. .ci/installed runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from comb import Comb

import fdfaudio as fdf


def command(line):
    program = Path(sys.executable).with_name("fdfaudio")
    subprocess.run([program, *line.split()], check=True, stdout=subprocess.DEVNULL)


assert fdf.__file__.startswith(sys.prefix), fdf.__file__
shutil.copy(Path(__file__).with_name("comb.py"), ".")

command("demo out")
tune, rate = fdf.files.read("out/before.wav", np.float32)
assert Path("out/plot.png").stat().st_size > 10_000
assert 0.01 < abs(fdf.files.read("out/after-echo.wav")[0][: len(tune)] - tune).max() < 2

fdf.files.write("in.wav", tune[:rate], rate, depth="float")
expected = Comb(rate, 2).process(tune[:rate])
assert abs(expected).max() > 0.01
command("comb.py in.wav file.wav --tail cut")
command("plugin bundles --only comb.py")
assert Path("bundles/fdfaudio-comb.vst3").rename("comb.vst3").joinpath("Contents").is_dir()
host = {"env": os.environ | {"LV2_PATH": str(Path("bundles").absolute())}, "text": True}
(uri,) = subprocess.check_output(["lv2ls"], **host).split()
subprocess.check_call(["lv2apply", "-i", "in.wav", "-o", "plugin.wav", uri], **host)
for name in ("file.wav", "plugin.wav"):
    np.testing.assert_allclose(fdf.files.read(name)[0], expected, atol=1e-5, err_msg=name)
print(f"All works on Python {sys.version.split()[0]}, from {Path(sys.prefix).name}")
