"""Fitting leaks to readings. Nothing here knows a command's options or tables.

1. `evidence` is what goes in, and `noise`, with `scatter`, is all in it that is no leak.
2. `fit` judges leaks against both: with EPANET, and on the linear model of `leak_sets` and `leak_pairs`.
3. `leak_count` finds how many leaks there are, and `leak_search` or `evolution` where.
4. `alternatives` lists whatever else fits, on `secants`, and `centring` chooses the one to report.
5. `faulty_sensor` asks whether one of the `sensor_faults` explains more than leaks do.
6. `diagnosis` gathers its conclusion with those of `estimates` and `next_sensor`.
"""
