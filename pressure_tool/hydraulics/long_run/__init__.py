"""Weeks of a model, solved piece by piece, of which only the figures are kept.

extremes    the lowest and highest that each junction and tank comes to
state_log   what it takes to solve any one of its steps again
repetition  when the rest of the run is known without solving it
record      all of these together, and the run that makes them
"""
