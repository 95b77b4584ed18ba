"""What each design of the trade-off costs and saves, and which of them pays best within the lifetime."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import counted, listing
from pressure_tool.network.model import Network
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics import Saving, payback_years
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.valves.duty import duty
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.units import readable

_SAME_EXCESS = 1e-3  # in cost, for pressure above the maximum
_BEYOND_RECKONING_YEARS = 1000


@dataclass(frozen=True, eq=False)
class Priced:
    design: Design
    saving: Saving
    cost: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Unpaid:
    """What the largest design has beyond the one that pays best."""

    paying: Design
    links: tuple[str, ...]  # of the valves and closures that this lacks
    further_valves: int
    cost: float
    saving_per_year: float


def must_pay(options: OptimizePrvOptions) -> bool:
    """Whoever asks for a number of valves, or names their places, gets them."""
    return options.valves is None and not options.at


def priced(check: HarmCheck, options: OptimizePrvOptions, design: Design) -> Priced:
    network = check.scenario.network
    run = design.outcome.runs[0]
    duties = [duty(network, site, run, installed_as=valve) for valve, site in enumerate(design.policy.sites)]
    cost = sum(each.cost(options) for each in duties) + options.closure_cost * len(design.closed)
    return Priced(design, check.saving(run, design.long_run), cost)


def unpaid_part(check: HarmCheck, options: OptimizePrvOptions, designs: Sequence[Design]) -> Unpaid | None:
    """None if the last design pays best. One that keeps the limits better than the others need not pay."""
    largest = priced(check, options, designs[-1])
    most_excess = largest.design.outcome.excess_cost + _SAME_EXCESS
    rivals = [design for design in designs if design.feasible and design.outcome.excess_cost < most_excess]

    def saving_per_year(each: Priced) -> float:
        return each.saving.beside(largest.saving).money_per_year(options.water_price)

    def profit(each: Priced) -> float:
        return options.lifetime * saving_per_year(each) - each.cost

    cheaper = [each for design in rivals if (each := priced(check, options, design)).cost < largest.cost]
    best = max([largest, *cheaper], key=profit)
    if best is largest:
        return None

    network = check.scenario.network
    kept = _device_ids(network, best.design)
    return Unpaid(
        paying=best.design,
        links=tuple(name for name in _device_ids(network, largest.design) if name not in kept),
        further_valves=new_valves(largest.design) - new_valves(best.design),
        cost=largest.cost - best.cost,
        saving_per_year=saving_per_year(largest) - saving_per_year(best),
    )


def new_valves(design: Design) -> int:
    return sum(site.is_new for site in design.policy.sites)


def _device_ids(network: Network, design: Design) -> list[str]:
    links = [*(site.link for site in design.policy.sites if site.is_new), *sorted(design.closed)]
    return [network.link_ids[link] for link in links]


def unpaid_in_words(unpaid: Unpaid, lifetime_years: int) -> str:
    """Such as "1 more valve (P3) would cost 6,000 and save 18 a year, which takes 338 years to pay back: …"."""
    is_all = not (new_valves(unpaid.paying) or unpaid.paying.closed)
    more = "" if is_all else "more "
    what = counted(unpaid.further_valves, f"{more}valve") if unpaid.further_valves > 0 else f"{more}closures"

    years = payback_years(unpaid.cost, unpaid.saving_per_year)
    payback = "never pays back"
    if years is not None and years < _BEYOND_RECKONING_YEARS:
        payback = f"takes {readable(years)} years to pay back, against a --lifetime of {lifetime_years}"
    money = f"cost {unpaid.cost:,.0f} and save {max(unpaid.saving_per_year, 0.0):,.0f} a year"
    return f"{what} ({listing(unpaid.links)}) would {money}, which {payback}"
