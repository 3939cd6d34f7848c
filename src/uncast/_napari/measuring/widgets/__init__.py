"""The Measure tab, which only shows the state and passes on what the user does."""
