"""A real PipeWire server with no sound card, in a folder of its own."""

import json
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from support import missing, require
from support.jack_rig import isolated, require_portaudio, stop, until

# WirePlumber 0.4 is kept from the machine's hardware by these files, and later ones by a profile.
_POLICY_ONLY = {
    "main.lua.d": 'load_module("metadata") device_defaults.enable()',
    "bluetooth.lua.d": "",
}


def require_pipewire():
    require("pipewire", "wireplumber", "pw-cli", "pw-dump", "pw-link", "pw-metadata", "pw-play")
    require_portaudio()
    if not any(Path("/usr/share/alsa/alsa.conf.d").glob("*pipewire.conf")):
        missing("pipewire-alsa")


class PipeWire:
    """It starts with one output, `speakers`, and no microphone."""

    device = "pipewire"

    def __enter__(self):
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="fdf-"))
            self.environment = isolated(folder)
            self._own = self.environment | {"XDG_CONFIG_HOME": folder, "XDG_STATE_HOME": folder}
            for name, script in _POLICY_ONLY.items():
                (scripts := Path(folder, "wireplumber", name)).mkdir(parents=True)
                (scripts / "90-enable-all.lua").write_text(script)
            self.process = self._start(stack, "pipewire")
            until(Path(folder, "pipewire-0").exists)
            has_profiles = "--profile" in self.run("wireplumber", "--help")
            self._start(stack, "wireplumber", *["--profile", "policy"] * has_profiles)
            self._add("speakers", "Audio/Sink", "default.audio.sink")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._stack.close()

    def run(self, *command):
        options = {"env": self.environment, "text": True, "timeout": 60}
        return subprocess.check_output([*map(str, command)], **options)

    def speak_pulseaudio(self):
        require("pipewire-pulse", "pactl")
        self._start(self._stack, "pipewire-pulse")
        until(Path(self.environment["XDG_RUNTIME_DIR"], "pulse", "native").exists)

    def plug_in_microphone(self):
        self._add("microphone", "Audio/Source/Virtual", "default.audio.source")

    def unplug_microphone(self):
        self.run("pw-cli", "destroy", "microphone")

    def set_rate(self, rate):
        self.run("pw-metadata", "-n", "settings", 0, "clock.force-rate", rate)

    def _add(self, name, kind, default):
        node = {
            "factory.name": "support.null-audio-sink",
            "node.name": name,
            "media.class": kind,
            "object.linger": True,
            "audio.position": "FL,FR",
        }
        self.run("pw-cli", "create-node", "adapter", json.dumps(node))
        until(lambda: name in self.run("pw-metadata", 0, default))

    def _start(self, stack, *command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, env=self._own, **quiet)
        stack.callback(stop, process)
        return process
