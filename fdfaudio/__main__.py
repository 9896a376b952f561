"""`python -m fdfaudio` is the `fdfaudio` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python looks in the current folder first, where a user's string.py would hide its own.
    sys.path.sort(key=lambda place: Path(place).absolute() == Path.cwd())
    from fdfaudio.cli import main

    main()
