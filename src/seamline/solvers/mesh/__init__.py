"""Meshes: boxes, files, and cutting them into slabs."""
