"""What each design of the trade-off costs and saves, and which of them pays best within the lifetime."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import counted, listing
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics.prices import Gains, payback_years
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.economics.wording import too_slow_in_words
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.valves.duty import duty
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.units import Display

_SAME_EXCESS = 1e-3  # in cost, for pressure above the maximum


@dataclass(frozen=True, eq=False)
class Priced:
    design: Design
    saving: Saving
    cost: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Unpaid:
    """What a larger design has beyond the one that pays best."""

    paying: Design
    valves: tuple[str, ...]  # on these links, which have no device in that one
    closures: tuple[str, ...]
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
        return check.prices.account(each.cost, Gains.of(each.saving.beside(largest.saving))).saving_per_year

    def profit(each: Priced) -> float:
        return options.lifetime * saving_per_year(each) - each.cost

    cheaper = [each for design in rivals if (each := priced(check, options, design)).cost < largest.cost]
    best = max([largest, *cheaper], key=profit)
    if best is largest:
        return None

    left_out = largest
    if must_pay(options) and not best.cost:  # then the nearest miss tells most
        dearer = [each for each in [largest, *cheaper] if each.cost]
        left_out = max(dearer, key=lambda each: (saving_per_year(each) - saving_per_year(best)) / each.cost)

    names = check.scenario.network.link_ids
    kept = {*_valve_links(best.design), *best.design.closed}
    return Unpaid(
        paying=best.design,
        valves=tuple(names[link] for link in _valve_links(left_out.design) if link not in kept),
        closures=tuple(names[link] for link in sorted(left_out.design.closed - kept)),
        cost=left_out.cost - best.cost,
        saving_per_year=saving_per_year(left_out) - saving_per_year(best),
    )


def new_valves(design: Design) -> int:
    return len(_valve_links(design))


def _valve_links(design: Design) -> list[int]:
    return [site.link for site in design.policy.sites if site.is_new]


def unpaid_in_words(unpaid: Unpaid, lifetime_years: int, display: Display) -> str:
    """Such as "1 valve (P3) would cost 6,000 more and save 18 a year, which takes 338 years to pay back, …"."""
    devices = {"valve": unpaid.valves, "closure": unpaid.closures}
    named = [f"{counted(len(links), noun)} ({listing(links)})" for noun, links in devices.items() if links]
    what = " and ".join(named) or "valves in place of closures"

    more = " more" if new_valves(unpaid.paying) or unpaid.paying.closed else ""
    cost = display.money(unpaid.cost)
    saving = display.money(max(unpaid.saving_per_year, 0.0))
    too_slow = too_slow_in_words(payback_years(unpaid.cost, unpaid.saving_per_year), lifetime_years)
    return f"{what} would cost {cost}{more} and save {saving} a year{more}, which {too_slow}"
