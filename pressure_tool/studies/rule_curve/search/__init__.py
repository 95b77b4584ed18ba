"""The searches for a controller."""
