"""The design criteria: what may be built, and at what price."""

from collections.abc import Iterable
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import StationPriceOptions
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie

_MM_PER_M = 1000


@dataclass(frozen=True, kw_only=True)
class TiePrices:
    """A metre of new pipe costs the first, plus the second times its diameter in mm."""

    per_m: float
    per_m_and_mm: float

    def of_tie(self, tie: Tie) -> float:
        """A quoted price holds for every size. A closed link has no new length, and so is free."""
        route = tie.route
        if route.quoted_cost is not None:
            return route.quoted_cost
        price_per_m = self.per_m + self.per_m_and_mm * _MM_PER_M * tie.diameter_m
        return route.length_m * price_per_m

    def of_ties(self, ties: Iterable[Tie]) -> float:
        return sum(self.of_tie(tie) for tie in ties)


@dataclass(frozen=True, kw_only=True)
class DesignCriteria:
    diameters_m: tuple[float, ...]  # rising
    roughness: float  # metres for Darcy-Weisbach
    max_velocity_m_per_s: float
    most_ties: int  # new ones; steps are not counted
    service_pressure_m: float  # decides at which end of a steep pipe a PRV goes
    valve_loss: float  # the minor-loss coefficient of a new PRV
    tie_prices: TiePrices
    station_prices: StationPriceOptions

    def ties_on(self, route: Route) -> list[Tie]:
        """One for each size that a new pipe can have, the smallest first."""
        return [Tie(route, diameter_m) for diameter_m in self.diameters_m]
