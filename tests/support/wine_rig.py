"""A Windows Python, under wine.

Debian's wine needs wine64-preloader beside it. Without that, Linux now and then puts a process's
heap on an address that Windows has fixed, and about one start in a thousand fails with error 1359.
"""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support import ROOT, missing, require

# .ci/run puts it here, with the library's dependencies, pytest and pedalboard.
WINDOWS_PYTHON = Path(os.environ.get("FDFAUDIO_WINDOWS_PYTHON", ROOT / ".venv" / "windows"))


@contextmanager
def windows(folder):
    """Yield `run(*arguments)`, in a Windows of its own. That takes 700 MB, and so is not kept."""
    require("wine", "winecfg", "wineserver")
    if not (WINDOWS_PYTHON / "python.exe").exists():
        missing("a Windows Python")
    with tempfile.TemporaryDirectory(dir=folder) as prefix:
        (sound := Path(prefix, "alsa.conf")).write_text("pcm.!default { type null }")
        # Left to itself, this Python takes the packages of the virtual environment around it.
        paths = [ROOT, ROOT / "kernels", ROOT / "tests", WINDOWS_PYTHON / "Lib" / "site-packages"]
        environment = {
            n: v for n, v in os.environ.items() if not n.startswith(("PYTHON", "PYTEST"))
        }
        environment |= {
            "ALSA_CONFIG_PATH": str(sound),
            "PYTHONNOUSERSITE": "1",
            "PYTHONPATH": ";".join(f"Z:{path}" for path in paths),
            "WINEDEBUG": "-all",
            # It would offer to download the first two, and the third writes to the user's menus.
            # numpy 2 needs more of a C runtime than wine 8 has, so it gets Python's own.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b",
            "WINEPREFIX": prefix,
        }
        options = {"env": environment, "cwd": folder, "timeout": 900}

        def run(*arguments):
            command = ["wine", WINDOWS_PYTHON / "python.exe", *arguments]
            done = subprocess.run(command, input=b"", capture_output=True, **options)
            said = (done.stdout + done.stderr).decode(errors="replace")
            assert done.returncode == 0, said
            return said

        try:
            subprocess.run(["winecfg", "-v", "win10"], capture_output=True, check=True, **options)
            yield run
        finally:
            for flag in ("--kill", "--wait"):  # the server of this prefix alone
                subprocess.run(["wineserver", flag], env=environment)


def run_windows_python(folder, *arguments):
    with windows(folder) as run:
        run("-S", *arguments)
