"""Image layers: which there are, what their values mean, and new ones."""
