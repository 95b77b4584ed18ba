"""Fitting leaks to readings."""
