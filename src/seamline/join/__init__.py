"""One subdomain as a plain participant of someone else's preCICE configuration."""
