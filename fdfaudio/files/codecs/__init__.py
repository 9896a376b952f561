"""From bytes to samples, and back."""
