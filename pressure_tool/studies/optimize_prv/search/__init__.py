"""The searches that only optimize-prv uses."""
