"""Measuring notes, calibrating instruments, and fitting a string and a body to a recording."""
