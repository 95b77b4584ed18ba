"""Each tank through the long run, without the design and with it."""

from pressure_tool.studies.common.economics.wording import days_in_words
from pressure_tool.studies.common.presentation.charts import BLUE, GREY, ORANGE, Plot, Series
from pressure_tool.studies.common.presentation.parts import Excerpt
from pressure_tool.studies.common.presentation.service import axis_label
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.units import DAY


def tank_excerpts(result: StudyResult[object]) -> list[Excerpt]:
    if result.long_run is None:
        return []
    columns = "tank full_before_percent full_after_percent turnover_before turnover_after"
    return [Excerpt(f"Tanks, over {days_in_words(result.long_run.summary.days)}", "tanks", columns)]


def tank_plots(result: StudyResult[object]) -> list[Plot]:
    long_run = result.long_run
    if long_run is None:
        return []

    network = result.before.network
    unit_m = result.display.factor("length")
    sides = (("Before", long_run.levels_before, ORANGE), ("After", long_run.levels_after, BLUE))
    whole_run = [0, long_run.summary.days]

    plots = []
    for index, tank in enumerate(network.tanks):
        series = [
            Series(name, levels.time_s / DAY, levels.level_m[:, index] / unit_m, "line", colour)
            for name, levels, colour in sides
        ]
        series.append(Series("Empty and full", whole_run, [tank.min_level_m / unit_m] * 2, "dashes", GREY))
        series.append(Series("", whole_run, [tank.max_level_m / unit_m] * 2, "dashes", GREY))
        plots.append(
            Plot(
                title=f"Tank {network.node_ids[tank.node]} in the long run",
                x_label="Time (days)",
                y_label=axis_label("Level", "length", result.display),
                series=series,
            )
        )
    return plots
