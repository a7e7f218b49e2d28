"""Numbers read off the fields: peak values, and values at probe points."""
