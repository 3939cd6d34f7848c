"""The value that every method returns, its saved form, and its application."""
