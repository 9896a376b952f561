"""Processors, parameters, chains and the delay line: what the other packages are built on."""
