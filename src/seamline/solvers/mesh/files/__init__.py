"""Mesh files: readers for each format, and the cleaning that all of them need."""
