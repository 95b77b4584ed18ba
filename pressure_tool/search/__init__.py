"""What the studies share: tuning settings, choosing places, fronts and pymoo adapters."""
