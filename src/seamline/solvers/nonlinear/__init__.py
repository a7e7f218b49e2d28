"""Newton's method for the equations of a subdomain."""
