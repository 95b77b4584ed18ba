"""watch-leaks: leaks as they start, from weeks of readings."""
