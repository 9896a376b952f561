"""Signing for macOS, whose hosts may refuse a bundle whose signature does not cover it all."""

import shutil
import subprocess
from pathlib import Path

from fdfaudio.common.errors import FdfError


def sign(bundle: Path) -> None:
    """Sign ad hoc, which needs no certificate, if Apple's `codesign` is here.

    An LV2 bundle is a plain folder to it, so there only the library is signed.
    """
    if not (codesign := shutil.which("codesign")):
        return
    for code in [bundle] if (bundle / "Contents").is_dir() else bundle.glob("*.dylib"):
        command = [codesign, "--force", "--sign", "-", str(code.absolute())]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise FdfError(f"{bundle} is written, but cannot be signed: {done.stderr.strip()}")
