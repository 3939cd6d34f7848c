"""What the panel's buttons do."""
