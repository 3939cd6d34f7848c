"""The panel's Measure task: a table of each object's colour, with its error."""
