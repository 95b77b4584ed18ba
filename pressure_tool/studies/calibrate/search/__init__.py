"""The fit.

`averages` folds the readings into a few instants. `unknowns` says what may change and turns values into edits, and
`responses` has the derivatives, of which `components` makes the unknowns' part, and `doubts` that of all other errors.
`linear_model` weighs those, and `fit`
repeats that at real solutions. `faults` adds one fault at a time, with `throttles` for the valves.
"""
