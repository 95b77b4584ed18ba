"""Places and settings of PRVs: the problem, its linear model, the tuner and the placement."""
