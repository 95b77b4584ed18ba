"""The rows of the tables of locate-leaks. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.studies.common.records import Flow, Length


@dataclass(frozen=True, kw_only=True)
class LeakRow:
    node: str
    flow: Flow  # the mean over the times at which it runs
    flow_low: Flow  # the interval that holds the sizes of all alternatives, with their errors
    flow_high: Flow
    likelihood: float  # from 0 to 1, that the leak is at this very junction
    search_pipes: int  # how many its search area has
    search_length: Length


@dataclass(frozen=True, kw_only=True)
class CandidateRow:
    """One leak of one explanation. The last three columns are the explanation's."""

    rank: int  # of the explanation; the reported one is 1
    node: str
    flow: Flow
    misfit: float  # χ²
    probability: float
    confirmed: bool  # by a solve of its own; otherwise the figures are the linear model's


@dataclass(frozen=True, kw_only=True)
class ResidualRow:
    """Pressures and flows share the columns, so each row names its unit, and holds its values in that."""

    time: str  # on the readings' clock; empty if they have none
    time_h: float  # on the model's
    id: str
    kind: SensorKind
    unit: str
    measured: float
    fitted: float  # with an onset, this and the next include the sensor's offset
    without_leaks: float
    residual: float  # measured less fitted
    sigma: float  # the sensor's own noise
    residual_sigmas: float  # the residual over that
