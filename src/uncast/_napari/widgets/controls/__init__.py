"""Controls that know nothing of the editor."""
