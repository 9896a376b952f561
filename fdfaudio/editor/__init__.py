"""The graphical editor. Python lays it out from a processor's parameters, and kernels draw it."""
