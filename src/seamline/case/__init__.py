"""The case file: its schema, and loading it."""
