"""The adapters that make a kernel of a class's `tick`: an effect, or an instrument's voice."""
