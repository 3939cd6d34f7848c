"""Training of the networks behind ``method="auto"``. Needs PyTorch."""
