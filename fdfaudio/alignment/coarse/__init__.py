"""Step 1: find a stretch that two recordings share, and its delay to the nearest sample."""
