"""Everything that runs per sample: numba, no allocation, no Python objects."""
