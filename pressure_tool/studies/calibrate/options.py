"""The options of calibrate."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import InputError
from pressure_tool.studies.common.options.groups import WritingOptions
from pressure_tool.studies.common.options.readings import ReadingOptions
from pressure_tool.studies.common.options.spec import File, Quantity, option

FITTED = ("roughness", "valves", "offsets", "inlets", "demand", "pattern", "leakage")
MOST_THROTTLED = 20


@dataclass(frozen=True, kw_only=True)
class CalibrateOptions(ReadingOptions, WritingOptions):
    """Fit the model to logged readings, and score it on others."""

    groups: File | None = option(
        None, "Pipes that age alike: columns pipe, group.  [default: by tag, diameter and roughness]", "file"
    )
    train: float | None = option(
        None,
        "Fit so many hours, and score on the rest.  [default: about three quarters]",
        "hours",
        "HOURS",
        positive=True,
    )
    throttled: int | None = option(
        None,
        "Most throttled or shut valves to find.  [default: as the readings support]",
        "whole",
        "N",
        most=MOST_THROTTLED,
    )
    fit: Sequence[str] = option(
        (), f"What may change: {', '.join(FITTED)}.  [default: all that the readings allow]", "text", "WHAT", many=True
    )
    connections: int | None = option(
        None, "Service connections, for the unavoidable losses and the leakage index.", "whole", "N", least=1, most=1e8
    )
    private_pipe: Quantity = option(
        "0m", "Mean length of a service pipe from the property line to the meter.", "length", "LENGTH"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "fit", tuple(dict.fromkeys(map(_fitted_by_name, self.fit))))
        if self.throttled and self.fit and "valves" not in self.fit:
            raise InputError("--throttled: --fit leaves out the valves. Add them to it, or drop --throttled.")


def _fitted_by_name(word: str) -> str:
    """In the singular or the plural."""
    stem = word.lower().removesuffix("s")
    for name in FITTED:
        if stem == name.removesuffix("s") or (stem, name) == ("throttled", "valves"):
            return name
    raise InputError(f"--fit: '{word}' cannot be fitted. Give one or more of: {', '.join(FITTED)}.")
