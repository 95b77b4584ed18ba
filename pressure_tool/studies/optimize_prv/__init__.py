"""optimize-prv: where to put pressure-reducing valves, and what to set them to."""
