"""The map T: one pass over the subdomains, with its transmission conditions."""
