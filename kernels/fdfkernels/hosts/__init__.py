"""What calls a processor's kernel: Python, the live callback and a plugin's C code."""
