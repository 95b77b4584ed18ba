"""The searches for ties and their valves."""
