"""What opens presets, pickles and plugin states that earlier releases stored."""
