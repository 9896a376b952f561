"""Step 2: measure the delay in windows all along, to a fraction of a sample."""
