"""Fast tests of the figures that users act on, each against an outside value. `make mutate` runs these."""
