"""Compiling a plain Python class: `self` becomes a record, and each of its parts a record within.

`snapshot` copies the class's functions with all that they name, `part_types` tells numba of the
records and their methods, and `mistakes` says what cannot be compiled, in the author's terms.
"""
