"""The only code that calls EPANET: binding, solver, leakage, sensitivities and metrics."""
