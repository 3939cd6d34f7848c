"""Putting an image into another encoding or depth on its way to a file."""
