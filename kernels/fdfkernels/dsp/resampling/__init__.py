"""The resampler's kernels: low-pass and upsample by 2, then interpolate."""
