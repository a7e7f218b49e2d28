"""A step size of its own for one subdomain."""
