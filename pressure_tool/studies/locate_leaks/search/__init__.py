"""What locate-leaks adds to the fit in `search.leaks`. Nothing here knows a command's options or tables.

1. `leak_count` finds how many leaks there are. `evolution` is another way to find where.
2. `faulty_sensor` asks whether one of the `sensor_faults` explains more than leaks do.
3. `diagnosis` gathers its conclusion, the estimates of the leaks, and the advice of `next_sensor`.
"""
