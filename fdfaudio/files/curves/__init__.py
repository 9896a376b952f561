"""Reading curve files: `table` splits the CSV, and `points` interprets its columns."""
