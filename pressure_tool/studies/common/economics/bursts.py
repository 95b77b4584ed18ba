"""How many fewer bursts to expect at a lower pressure.

Over 112 schemes, the IWA's Water Loss Task Force (Thornton and Lambert, 2007) found that new bursts fell by 1.4 times
the cut in a zone's average pressure at its highest. Single schemes lay between 0.7 and 2.8 times.
"""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.model import Network

_FALL_PER_CUT = 1.4
_GREATEST_FALL = 0.94  # among those schemes


def burst_fall_share(network: Network, highest_before_m: Floats, highest_after_m: Floats) -> float:
    """From each junction's highest pressure, averaged by pipe length. One that is never supplied does not count."""
    before_m = highest_before_m[: network.junction_count]
    after_m = highest_after_m[: network.junction_count]
    is_supplied = np.isfinite(before_m) & np.isfinite(after_m)
    length_m = network.served_length_m[is_supplied]

    stress_before = length_m @ np.maximum(before_m[is_supplied], 0.0)
    stress_after = length_m @ np.maximum(after_m[is_supplied], 0.0)
    if stress_before <= 0:
        return 0.0
    cut = float(1 - stress_after / stress_before)
    return min(_FALL_PER_CUT * cut, _GREATEST_FALL)
