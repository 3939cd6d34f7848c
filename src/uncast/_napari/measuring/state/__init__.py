"""All that the Measure task does. It needs a viewer's model, but no window."""
