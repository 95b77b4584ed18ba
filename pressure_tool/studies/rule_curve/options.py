from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import (
    DesignOptions,
    ObjectiveOptions,
    SafetyOptions,
    WaterPriceOptions,
)
from pressure_tool.studies.common.options.spec import Quantity, choice, option

CONTROLS = ("fixed", "time", "flow", "node")


@dataclass(frozen=True, kw_only=True)
class RuleCurveOptions(WaterPriceOptions, SafetyOptions, ObjectiveOptions, DesignOptions):
    """PRV settings that follow the day: by time, flow or a remote node."""

    at: Sequence[str] = option(
        (), "Pipes or PRVs to control.  [default: the file's PRVs]", "text", "LINK,...", many=True
    )
    control: str = choice("time", "The controller to design for. All four are compared.", *CONTROLS)
    interval: float = option(
        1.0, "Time control: hours that each setting lasts.", "number", "HOURS", least=1 / 12 - 1e-3, most=24
    )
    steps: int | None = option(None, "Time control: at most this many settings a day.", "whole", "K", least=1)
    max_change: Quantity | None = option(
        None, "Time control: the largest jump between settings.", "pressure", "PRESSURE"
    )
    node: Sequence[str] = option(
        (), "Node control: the remote node.  [default: chosen]", "text", "[LINK=]NODE", many=True
    )
    controller_cost: float = option(3000.0, "Cost of a controller for one valve.", "number", "MONEY")
