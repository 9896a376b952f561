"""The building blocks: ring buffers, interpolation, smoothing, filters and resampling."""
