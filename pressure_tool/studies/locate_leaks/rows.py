"""The rows of the tables of locate-leaks. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    Flow,
    Length,
)


@dataclass(frozen=True, kw_only=True)
class LeakRow:
    node: str
    flow: Flow
    flow_low: Flow
    flow_high: Flow
    likelihood: float
    search_pipes: int
    search_length: Length


@dataclass(frozen=True, kw_only=True)
class CandidateRow:
    rank: int
    node: str
    flow: Flow
    misfit: float
    probability: float
    confirmed: bool


@dataclass(frozen=True, kw_only=True)
class SearchAreaRow:
    leak_node: str
    rank: int
    link: str
    likelihood: float
    length: Length
    cumulative_length: Length


@dataclass(frozen=True, kw_only=True)
class ResidualRow:
    """Pressures and flows share the columns, so each row names its unit, and holds its values in that."""

    time: str
    time_h: float
    id: str
    kind: str
    unit: str
    measured: float
    fitted: float
    without_leaks: float
    residual: float
    sigma: float
    residual_sigmas: float
