"""Requests to subdomains and their replies, whichever engine carries them."""
