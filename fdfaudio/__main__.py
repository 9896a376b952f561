"""`python -m fdfaudio` is the `fdfaudio` command."""

from fdfaudio.cli import main

if __name__ == "__main__":
    main()
