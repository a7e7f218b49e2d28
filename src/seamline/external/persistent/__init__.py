"""Programs that start once and answer requests."""
