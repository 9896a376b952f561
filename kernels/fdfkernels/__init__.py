"""Everything that runs per sample: numba, no allocation, no Python objects."""

__import__("fdfaudio.compat.paths")  # a program may name a kernel's old path before any other
