"""Ardour with no display and no sound card, in a home of its own."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
import soundfile

from support import require

RATE = 48000
START = 4800  # of the signal
_LIBRARIES = "/usr/lib/ardour7"
_FLOAT_WAV = "0fdfa0d1-0000-4000-8000-000000000001"
_PRESET = f"""<ExportPreset id="{_FLOAT_WAV}" name="float">
  <ExportFormat id="20b4ab09-6452-4cb3-bd66-b921cdbd2942"/>
  <ExportFilename><Field name="timespan" enabled="1"/></ExportFilename>
</ExportPreset>"""
# Scripts cannot import audio, so a script makes it.
_SIGNAL = f"""ardour {{ type = "dsp", name = "Signal", license = "MIT", author = "tests" }}
function dsp_ioconfig() return {{ {{ audio_in = 2, audio_out = 2 }} }} end
function dsp_options() return {{ time_info = true }} end
function dsp_run(ins, outs, count)
  for c = 1, 2 do
    local y = outs[c]:array()
    for i = 1, count do
      local n = math.max(time.sample + i - 1 - {START}, 0)
      y[i] = 0.25 * math.sin(n * 0.05 * c) + 0.25 * math.sin(n * n * 1e-5)
    end
  end
end"""


def signal(frames):
    n = np.maximum(np.arange(frames) - START, 0)[:, None]
    return np.float32(0.25 * np.sin(n * 0.05 * [1, 2]) + 0.25 * np.sin(n * n * 1e-5))


class Ardour:
    """Bundles are to be installed in `home` before it is made."""

    def __init__(self, home):
        require("ardour7-lua")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "LV2_"))}
        self.environment = inherited | {"HOME": str(home), "LV2_PATH": f"{home}/.lv2:/usr/lib/lv2"}
        for name, text in {"export/float.preset": _PRESET, "scripts/signal.lua": _SIGNAL}.items():
            (path := home / ".config" / "ardour7" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        time.sleep(1.1)  # it takes a scan as stale unless that is a second newer than the bundle
        scanning = self.environment | {"LD_LIBRARY_PATH": _LIBRARIES}
        for bundle in home.glob(".vst3/*.vst3"):
            command = [f"{_LIBRARIES}/ardour-vst3-scanner", "-q", bundle]
            subprocess.run(command, env=scanning, check=True, capture_output=True)

    def run(self, folder, script):
        """Run Lua after ardour.lua. Return what it printed, and each render by its name."""
        facts = f'FOLDER, RATE, FLOAT_WAV = "{folder}", {RATE}, "{_FLOAT_WAV}"\n'
        helpers = Path(__file__).with_suffix(".lua").read_text()
        ending = '\nSession:save_state("")\nprint("The end")\nio.flush()\nclose_session()\n'
        (folder / "script.lua").write_text(facts + helpers + script + ending)
        command = ["ardour7-lua", folder / "script.lua"]
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=200
        )
        assert "The end" in done.stdout, done.stdout + done.stderr
        return done.stdout, {path.stem: soundfile.read(path)[0] for path in folder.glob("*.wav")}
