"""The files that a run leaves in its output folder."""
