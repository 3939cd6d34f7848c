"""A small widget for each of the five papers. Only `widgets` needs Qt."""
