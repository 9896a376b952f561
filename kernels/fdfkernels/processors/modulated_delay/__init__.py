"""The one effect: its loop, its read heads, and the controls that steer them."""
