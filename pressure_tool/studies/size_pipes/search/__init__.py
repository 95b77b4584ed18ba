"""The searches for pipe sizes."""
