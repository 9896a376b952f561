"""How Python becomes machine code: the JIT, SIMD vectors, and the names of their types."""
