"""The kernels as a plugin's C code calls them: see kernel.h in `fdfaudio.plugin`.

Each of `effect`, `delay` and `instrument` is an engine, and gives the same five entry points.
"""
