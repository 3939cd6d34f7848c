"""The napari plugin. ``editor`` holds the state and needs no window; ``panel`` shows it."""
