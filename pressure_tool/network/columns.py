"""Which item of an .inp line holds what, section by section, as in EPANET's manual. Items count from 0.

These are plain classes, since an enum's members are slower to look up and the parser does so for every item.
"""

ID = 0  # of whatever the line defines or refers to


class NodeColumn:
    """What [JUNCTIONS], [RESERVOIRS] and [TANKS] share."""

    ELEVATION = 1  # a reservoir's head


class JunctionColumn:
    DEMAND = 2
    PATTERN = 3


class ReservoirColumn:
    PATTERN = 2


class TankColumn:
    INITIAL_LEVEL = 2
    MIN_LEVEL = 3
    MAX_LEVEL = 4
    DIAMETER = 5
    MIN_VOLUME = 6
    VOLUME_CURVE = 7


class LinkColumn:
    """What [PIPES], [PUMPS] and [VALVES] share."""

    START = 1
    END = 2


class PipeColumn:
    LENGTH = 3
    DIAMETER = 4
    ROUGHNESS = 5
    MINOR_LOSS = 6
    STATUS = 7  # one earlier where the minor loss is left out


class PumpColumn:
    FIRST_KEYWORD = 3  # from here on, each keyword is followed by its value


class ValveColumn:
    DIAMETER = 3
    TYPE = 4
    SETTING = 5  # a general purpose valve's is the ID of its curve
    MINOR_LOSS = 6


class DemandColumn:
    BASE = 1
    PATTERN = 2


class EmitterColumn:
    COEFFICIENT = 1


class LeakageColumn:
    AREA = 1
    EXPANSION = 2


class StatusColumn:
    VALUE = 1  # a status, or a setting


class PatternColumn:
    FIRST_MULTIPLIER = 1


class PointColumn:
    """[CURVES], [COORDINATES] and [VERTICES]."""

    X = 1
    Y = 2


class EnergyColumn:
    """Such as: PUMP 9 PATTERN 2, or GLOBAL PATTERN 2."""

    FIRST_AFTER_PUMP = 2


class ControlColumn:
    """Such as: LINK 9 OPEN AT TIME 6."""

    LINK = 1
    SETTING = 2


class RuleColumn:
    """Such as: THEN PUMP 9 STATUS IS OPEN."""

    KEYWORD = 0
    LINK = 2
    ATTRIBUTE = 3
    VALUE = 5
