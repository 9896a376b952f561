"""What the hand-written kernels are made with: compiling and caching, vectors, and type names."""
