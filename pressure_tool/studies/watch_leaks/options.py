"""The options of watch-leaks."""

from dataclasses import dataclass
from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.studies.common.options.readings import ReadingOptions
from pressure_tool.studies.common.options.spec import File, Quantity, option, paths_in

FEWEST_LEARNING_DAYS = 7
_MOST_LEARNING_DAYS = 28
_MOST_FALSE_ALARMS = 100


@dataclass(frozen=True, kw_only=True)
class WatchLeaksOptions(ReadingOptions):
    """Find leaks as they start, in weeks of readings or every night."""

    learn: int = option(
        14,
        "The first days, which show what is normal.",
        "whole",
        "DAYS",
        least=FEWEST_LEARNING_DAYS,
        most=_MOST_LEARNING_DAYS,
    )
    false_alarms: float = option(
        1.0, "How many events a year noise alone may raise.", "number", "N", least=0.01, most=_MOST_FALSE_ALARMS
    )
    state: File | None = option(
        None, "Carries the watch from run to run, so that each needs only new readings.", "file"
    )
    check: bool = option(False, "Exit with 3 if there is a new event.", "flag")

    pressure_sigma: Quantity | None = option(
        None, "The least noise to assume in a logger's readings.  [default: learned]", "pressure", "PRESSURE"
    )
    flow_sigma: Quantity | None = option(None, "The same of a flow meter.  [default: learned]", "flow", "FLOW")

    def __post_init__(self) -> None:
        if str(self.learn).isdecimal() and int(self.learn) < FEWEST_LEARNING_DAYS:
            raise InputError(
                f"--learn: {self.learn} is too short to learn how weekdays and weekends differ. "
                f"Give {FEWEST_LEARNING_DAYS} days or more."
            )
        super().__post_init__()

    def check_out(self, folder: Path) -> None:
        if any(path.resolve() == folder.resolve() for path in paths_in(self.readings)):
            raise InputError(
                f"--out: the next run would take the reports in {folder} for readings. Choose another folder."
            )
        if self.state_path and self.state_path.resolve() == folder.resolve() / "summary.json":
            raise InputError(f"--state: {self.state} is the name of a report. Choose another.")

    @property
    def state_path(self) -> Path | None:
        return None if self.state is None else Path(self.state)
