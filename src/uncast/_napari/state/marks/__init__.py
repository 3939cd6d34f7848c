"""The layers that the user draws on, and what each mark stands for."""
