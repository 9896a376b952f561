"""Chunks and headers: where a file keeps its samples and its metadata."""
