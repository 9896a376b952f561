"""Step 2: measure the delay in successive windows, to a fraction of a sample."""
