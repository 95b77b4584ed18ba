"""The fit.

`averages` folds the readings into a few instants. `unknowns` says what may change and turns values into edits, and
`components` gives the readings' response to each unknown and each kind of error. `linear_model` weighs those, and `fit`
repeats that at real solutions. `faults` adds one fault at a time, with `throttles` for the valves.
"""
