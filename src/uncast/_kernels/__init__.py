"""The only compiled code."""
