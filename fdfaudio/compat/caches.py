"""Version 0.1 kept its kernels in folders that nothing reads any more."""

import os
import shutil
from pathlib import Path


def clear_away(root: Path, is_chosen: bool) -> None:
    usual = Path(os.path.expanduser("~/.cache/fdfaudio"))  # noqa: PTH111
    for each in [root] if is_chosen else [root, usual]:
        for folder in each.glob("[0-9a-f]" * 16):
            shutil.rmtree(folder, ignore_errors=True)
