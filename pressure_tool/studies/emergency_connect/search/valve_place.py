"""Where a plan has its PRVs."""

from enum import StrEnum


class ValvePlace(StrEnum):
    """Each value is the `valve_place` in summary.json. The evolution's genes pick among them in this order."""

    NONE = "none"
    TIE = "tie"
    DONOR = "donor"  # on the mains that feed the zone which gives the water
    PUMP = "pump"  # on the delivery mains of the pumps that are started
    PUMP_AND_TIE = "pump and tie"
