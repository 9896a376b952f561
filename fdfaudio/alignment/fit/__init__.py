"""Step 3: fit an offset, a drift and any jumps to the measured delays."""
