"""Users' own Python classes."""
