"""Helpers that every part of the package may import, and that import none of it."""
