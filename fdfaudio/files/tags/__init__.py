"""Reading and writing each format's tags, pictures and chapters."""
