"""What a study tells the report about itself."""

from collections.abc import Mapping
from typing import ClassVar, Generic, NamedTuple

from pressure_tool.studies.common.presentation import decision, service
from pressure_tool.studies.common.presentation.charts import Chart
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, MapLayer, Mark, Purchase
from pressure_tool.studies.common.presentation.tanks import tank_excerpts, tank_plots
from pressure_tool.studies.common.results.result import Findings, StudyResult
from pressure_tool.units import Measure

_MOST_CARDS = 8


class Merit(NamedTuple):
    """By which a sweep tells its best scenario."""

    column: str  # of sweep.csv
    words: str  # such as "the least leakage"
    higher_is_better: bool = False


BY_VALUE = Merit("economics_npv", "the highest net present value", higher_is_better=True)
BY_COST = Merit("economics_cost", "the least cost")


class Presentation(Generic[Findings]):
    """A study's subclass needs a title. Each method that it leaves alone gives what suits any run."""

    title: ClassVar[str]
    # Keys of its findings by which a sweep's page compares scenarios, with their labels.
    compared_figures: ClassVar[Mapping[str, str]] = {}
    is_about_service: ClassVar[bool] = True  # whether the model's pressures and volumes belong among its tables

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        """Of a sweep in which some scenario saves money, or leaks."""
        if saves_money:
            return BY_VALUE
        if leaks:
            return Merit("leakage_m3_per_day", "the least leakage")
        return Merit("mean_pressure_m", "the lowest mean pressure")

    def __init__(self, result: StudyResult[Findings]) -> None:
        self.result = result
        self.findings = result.findings
        self.display = result.display

    def purchases(self) -> list[Purchase]:
        """What a design asks to be built or done."""
        return []

    def objection(self) -> str:
        """Why those should not be bought as they stand, where the study itself has found something better."""
        return ""

    def cards(self) -> list[Card]:
        return service.with_service_cards(self.result, [])

    def all_cards(self) -> list[Card]:
        """Those of the decision, then the study's own."""
        return [*decision.decision_cards(self.result, self.purchases(), self.objection()), *self.cards()][:_MOST_CARDS]

    def excerpts(self) -> list[Excerpt]:
        return []

    def all_excerpts(self) -> list[Excerpt]:
        """The study's own, between those of the doubt and of the long run."""
        return [*decision.doubt_excerpts(self.result), *self.excerpts(), *tank_excerpts(self.result)]

    def charts(self) -> list[Chart]:
        return [*service.service_charts(self.result), *tank_plots(self.result)]

    def marks(self) -> list[Mark]:
        return service.critical_node_marks(self.result)

    def all_marks(self) -> list[Mark]:
        return [*self.marks(), *decision.violation_marks(self.result)]

    def map_layer(self) -> MapLayer | None:
        """A layer besides pressure, which the map then opens with."""
        return None

    def opening_time_h(self) -> float | None:
        """The time at which the map opens. None is that of the greatest demand."""
        return (self.result.design or self.result.baseline).critical_time_h

    def axis(self, text: str, measure: Measure) -> str:
        """Such as "Pressure (psi)"."""
        return service.axis_label(text, measure, self.display)
