"""All that exists only for older releases: their paths, their pickles and their names."""
