"""Running an outside program: its processes, folders and restart files."""
