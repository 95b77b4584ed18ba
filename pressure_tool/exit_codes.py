"""What the process returns. Scripts depend on these numbers."""

DONE = 0
SOLVER_FAILED = 1
BAD_INPUT = 2
OUTSIDE_LIMITS = 3
BY_SIGNAL = 128  # plus the signal's number, as shells have it
