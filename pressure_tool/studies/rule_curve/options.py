"""The options of rule-curve. The class's docstring and fields are its --help."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from pressure_tool.studies.common.options.groups import (
    ObjectiveOptions,
    SafetyOptions,
    ValveDesignOptions,
    lifetime_option,
)
from pressure_tool.studies.common.options.spec import Quantity, choice, option, price
from pressure_tool.units import HOURS_PER_DAY

_SHORTEST_INTERVAL_H = 1 / 12 - 1e-3  # five minutes, even if they are written as 0.083


class ControlKind(StrEnum):
    """What a valve's setting follows. Each value is a word of --control, and the tables keep this order."""

    FIXED = "fixed"
    TIME = "time"
    FLOW = "flow"  # through the valve itself
    NODE = "node"  # the pressure at a remote junction


_CONTROL_WORDS = [kind.value for kind in ControlKind]


@dataclass(frozen=True, kw_only=True)
class RuleCurveOptions(SafetyOptions, ObjectiveOptions, ValveDesignOptions):
    """PRV settings that follow the day: by time, flow or a remote node."""

    at: Sequence[str] = option(
        (), "Pipes or PRVs to control.  [default: the file's PRVs]", "text", "LINK,...", many=True
    )
    control: str = choice("time", "The controller to design for. All four are compared.", *_CONTROL_WORDS)
    interval: float = option(
        1.0,
        "Time control: hours that each setting lasts.",
        "hours",
        "HOURS",
        least=_SHORTEST_INTERVAL_H,
        most=HOURS_PER_DAY,
    )
    steps: int | None = option(None, "Time control: at most this many settings a day.", "whole", "K", least=1)
    max_change: Quantity | None = option(
        None, "Time control: the largest jump between settings.", "pressure", "PRESSURE"
    )
    node: Sequence[str] = option(
        (), "Node control: the remote node.  [default: chosen]", "text", "[LINK=]NODE", many=True
    )
    controller_cost: float = price(3000.0, "Cost of a controller for one valve.")
    lifetime: int = lifetime_option(15)
