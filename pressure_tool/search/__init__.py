"""What the searches of two or more studies share."""
