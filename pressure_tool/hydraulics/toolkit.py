"""The numbers by which the EPANET toolkit knows its properties, options and outcomes (epanet2_enums.h)."""

from enum import IntEnum


class Node(IntEnum):
    ELEVATION = 0
    PATTERN = 2  # of a reservoir's head
    EMITTER = 3
    INITIAL_QUALITY = 4
    TANK_LEVEL = 8
    HEAD = 10
    PRESSURE = 11
    QUALITY = 12
    EMITTER_FLOW = 29
    LEAKAGE_FLOW = 30
    DEMAND_FLOW = 31  # delivered to consumers
    FULL_DEMAND = 32  # asked for by consumers


class Link(IntEnum):
    """The initial status and setting act from the next restart on. The present ones are wiped by it."""

    DIAMETER = 0
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    ENERGY = 13
    SPEED_PATTERN = 15
    STATE = 16  # a `run.State`, for any kind of link
    PUMP_POWER = 18


class Status(IntEnum):
    """ACTIVE can be read but not written: a valve becomes active by being given a setting."""

    CLOSED = 0
    OPEN = 1
    ACTIVE = 2


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    QUALITY_TOLERANCE = 2
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    EXTRA_TRIALS = 14
    DAMP_LIMIT = 17
    EMITTER_BACKFLOW = 24


class Count(IntEnum):
    NODES = 0
    LINKS = 2
    RULES = 6


class Trigger(IntEnum):
    """What sets off a simple control."""

    BELOW = 0
    ABOVE = 1
    TIMER = 2
    TIME_OF_DAY = 3


# Members of longer lists, of which only one is used.
JUNCTION = 0  # a type of node
DURATION = 0  # a time parameter
QUALITY_STEP = 2  # another
ELAPSED_TIME = 11  # and another
ITERATIONS = 0  # a statistic
NO_QUALITY = 0  # a kind of water-quality analysis
WATER_AGE = 2  # another
NOT_SAVED = 0  # what becomes of its results
NO_STATUS_REPORT = 0
RESET_FLOWS = 10  # a way to restart
UNCONDITIONAL = 0  # delete or change an element even if a control names it
NO_INDEX = 0  # in place of a node, link or pattern, which the toolkit counts from 1

# In place of a setting.
SET_OPEN = 1e10
SET_CLOSED = -1e10
NO_SETTING = -1e10

# What a call returns: 0, a warning below FIRST_ERROR, or an error.
UNBALANCED = 1
UNSTABLE = 2
FIRST_ERROR = 101
SINGULAR = 110
