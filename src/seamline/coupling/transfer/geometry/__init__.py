"""The cells of a side, and where those of two sides lie near or on each other."""
