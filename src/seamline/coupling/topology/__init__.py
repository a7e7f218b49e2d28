"""Who couples to whom, in which role, and by which constraints."""
