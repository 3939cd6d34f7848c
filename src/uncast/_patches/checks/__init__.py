"""Whether the patches and the shot can be trusted."""
