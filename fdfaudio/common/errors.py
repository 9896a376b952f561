"""The one error of our own. A bad value is a ValueError, and a bad path an OSError."""


class FdfError(RuntimeError):
    """Something we depend on is missing or has failed: a device, a solver, a compiler."""


class DeclarationError(FdfError, TypeError):
    """A class with a `tick` has a mistake in it."""
