"""A page for each task, and the rows that they share."""
