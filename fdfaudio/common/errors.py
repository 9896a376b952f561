"""The package's exceptions. A bad value is a ValueError, and a bad path an OSError."""


class FdfError(RuntimeError):
    """Raised when a dependency is missing or fails, such as a device, a solver or a compiler."""


class DeclarationError(FdfError, TypeError):
    """Raised for a mistake in a user's class that defines `tick`."""
