"""Fitting leaks to readings. Nothing here knows a command's options or tables.

1. `evidence` is what goes in, and `noise`, with `scatter`, is all in it that is no leak.
2. `fit` judges leaks against both: with EPANET, and on the linear model of `leak_sets` and `leak_pairs`.
3. `leak_search` finds where a given number of leaks lie.
4. `alternatives` lists whatever else fits, on `secants`, and `centring` chooses the one to report.
5. `estimates` gives each leak its size interval and its search area.
"""
