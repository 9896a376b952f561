"""Step 1: find where two recordings meet, to the nearest sample."""
