"""A subdomain's sides as preCICE meshes, and the data on them."""
