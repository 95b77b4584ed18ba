"""locate-leaks: where to listen, from pressure and flow readings."""
