"""What a study tells the report about itself."""

from collections.abc import Mapping
from typing import ClassVar, Generic

from pressure_tool.studies.common.presentation import service
from pressure_tool.studies.common.presentation.charts import Chart
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, MapLayer, Mark
from pressure_tool.studies.common.presentation.tanks import tank_excerpts, tank_plots
from pressure_tool.studies.common.results.result import Findings, StudyResult
from pressure_tool.units import Measure


class Presentation(Generic[Findings]):
    """A study's subclass needs a title. Each method that it leaves alone gives what suits any run."""

    title: ClassVar[str]
    # Keys of its findings by which a sweep's page compares scenarios, with their labels.
    compared_figures: ClassVar[Mapping[str, str]] = {}

    def __init__(self, result: StudyResult[Findings]) -> None:
        self.result = result
        self.findings = result.findings
        self.display = result.display

    def cards(self) -> list[Card]:
        return service.with_service_cards(self.result, [])

    def excerpts(self) -> list[Excerpt]:
        return []

    def all_excerpts(self) -> list[Excerpt]:
        """The study's own, then those of the long run."""
        return [*self.excerpts(), *tank_excerpts(self.result)]

    def charts(self) -> list[Chart]:
        return [*service.service_charts(self.result), *tank_plots(self.result)]

    def marks(self) -> list[Mark]:
        return service.critical_node_marks(self.result)

    def map_layer(self) -> MapLayer | None:
        """A layer besides pressure, which the map then opens with."""
        return None

    def opening_time_h(self) -> float | None:
        """The time at which the map opens. None is that of the greatest demand."""
        return (self.result.design or self.result.baseline).critical_time_h

    def axis(self, text: str, measure: Measure) -> str:
        """Such as "Pressure (psi)"."""
        return service.axis_label(text, measure, self.display)
