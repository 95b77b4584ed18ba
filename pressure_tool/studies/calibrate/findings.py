"""What calibrate reports."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements.gaps import SensorGaps
from pressure_tool.studies.common.records import DailyVolume, Digits, Flow, Head, Length

AnySize = Annotated[float, Digits(6)]
SensorFault = Literal["offset", "drift", "erratic", "gain"]


@dataclass(frozen=True, kw_only=True)
class FitScore:
    """Of all pressures and heads as they were read, with no offset taken out. None where there is no such reading."""

    held_out: bool  # otherwise it is of the readings that were fitted
    readings: int
    mse_m2: float | None
    rmse: Head | None
    bias: Head | None  # measured less modelled
    within_0_5_m_percent: float | None
    within_0_75_m_percent: float | None
    within_2_m_percent: float | None
    sound_rmse: Head | None  # without the faulty loggers
    flow_rmse: Flow | None  # of the meters


@dataclass(frozen=True, kw_only=True)
class Throttled:
    link: str
    state: Literal["shut", "throttled"]
    loss_coefficient: float | None  # that is added; None where it is shut
    head_loss: Head  # the greatest across it
    equals: tuple[str, ...]  # other links that would explain the readings as well, the likeliest first


@dataclass(frozen=True, kw_only=True)
class FaultySensor:
    id: str
    kind: SensorKind
    fault: SensorFault
    offset: Head | None  # of a logger: by how much it reads too high, on average
    error_percent: float | None  # of a meter: the same


@dataclass(frozen=True, kw_only=True)
class WrongInlet:
    id: str
    kind: str  # reservoir or PRV
    change: Head  # of its head or its setting


@dataclass(frozen=True, kw_only=True)
class FittedLeakage:
    leakage: DailyVolume  # all that design.inp loses
    standard_error: DailyVolume
    share_percent: float  # of the supply, as --leak-share takes it
    coefficient: float  # as --leak-coefficient takes it
    exponent: float
    exponent_is_fitted: bool


@dataclass(frozen=True, kw_only=True)
class CalibrateFindings:
    improved: bool  # otherwise design.inp is the model as it was
    poor_fit: bool  # so that no valve, sensor or leakage is named
    fitted: tuple[str, ...]  # what could change, as --fit names it
    train_h: float
    held_out_h: float
    fit_before: FitScore
    fit_after: FitScore  # of design.inp
    rmse_before: Head | None
    rmse_after: Head | None
    throttled: tuple[Throttled, ...]
    faulty_sensors: tuple[FaultySensor, ...]
    inlets: tuple[WrongInlet, ...]
    leakage: FittedLeakage | None
    uarl: DailyVolume | None  # the unavoidable real losses
    ili: float | None  # the infrastructure leakage index
    gaps: tuple[SensorGaps, ...]
    solves: int


@dataclass(frozen=True, kw_only=True)
class ParameterRow:
    """Each row names its unit, and holds its values in that."""

    parameter: str
    id: str  # of the group, link, sensor or inlet, or the time of day
    unit: str
    before: AnySize
    after: AnySize | None  # None for a link that is shut
    standard_error: AnySize | None
    determined: bool  # by the readings, as opposed to the prior


@dataclass(frozen=True, kw_only=True)
class SensorFitRow:
    """On the readings that the score is of. Bias is measured less modelled."""

    id: str
    kind: SensorKind
    unit: str
    readings: int
    bias_before: float | None
    bias_after: float | None
    rmse_before: float | None
    rmse_after: float | None
    fault: str


@dataclass(frozen=True, kw_only=True)
class SeriesRow:
    time: str  # on the readings' clock
    time_h: float  # since the first reading
    id: str
    kind: SensorKind
    unit: str
    held_out: bool
    measured: float
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class PipeRow:
    link: str
    group: str
    length: Length
    roughness_before: AnySize  # as in the network file
    roughness_after: AnySize


@dataclass(frozen=True, kw_only=True)
class FieldCheckRow:
    """One link to look at. Those of one suspect explain the same readings: one of them is throttled, not all."""

    suspect: str  # the link that design.inp throttles
    rank: int
    link: str
    kind: Literal["valve", "pipe"]
    from_: str
    to: str
