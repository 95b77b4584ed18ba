"""simulate: pressures, leakage and shortfall of a model as it is."""
