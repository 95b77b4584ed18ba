"""Choosing places for loggers. Nothing here knows a command's options or tables.

1. `signatures` solves a leak at each junction in turn.
2. `confusion` says, smoothly, how far off a set of loggers would put those leaks, and `choice` lowers that.
3. `trials` judges the result apart from the search, with drawn noise.
"""
