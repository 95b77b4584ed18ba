"""rule-curve: what to program into a PRV controller, and whether one is worth buying."""
