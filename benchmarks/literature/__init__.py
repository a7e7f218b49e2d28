"""Black-box problems after the literature. Their settings were fixed before any tuning on them."""
