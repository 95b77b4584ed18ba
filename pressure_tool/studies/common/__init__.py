"""What studies share, by subject: options, the scenario, economics, valves, the written design and results."""
