"""A result as files and as terminal text."""
