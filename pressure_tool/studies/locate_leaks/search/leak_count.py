"""How many leaks the readings support.

More leaks always fit better, so each must lower the misfit by more than noise, or the model's error, would.
"""

import math

from pressure_tool.errors import counted
from pressure_tool.search.leaks.alternatives import shortlist_around
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.search.leaks.leak_search import search_leaks
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.studies.locate_leaks.search.evolution import evolve_leaks

_MOST_ADDED_AT_ONCE = 2  # leaks beyond the best so far, where fewer did not pay
_LINEAR_MISFIT_ALLOWANCE = 1.5  # leaks are solved if the linear model puts them within this factor of paying


def fit_given_count(fit: LeakFit, count: int, evolution: Population | None = None) -> Trial:
    """The best trial with `count` leaks, or with fewer if no such set has positive sizes.

    With `evolution`, that method takes the place of the search on the linear model.
    """
    best = fit.no_leak
    for leaks in range(1, count + 1):
        _announce(fit, leaks)
        if evolution is None:
            best = search_leaks(fit, leaks, start=best) or best
        elif leaks == count:
            best = evolve_leaks(fit, leaks, evolution) or best
    return best


def fit_supported_count(fit: LeakFit, most: int, evolution: Population | None = None) -> Trial:
    """The best trial with as many leaks as pay their price, from none to `most`, or to what the sensors can place."""
    best = fit.no_leak
    latest = fit.no_leak  # the next search starts from it, whether or not it paid
    for count in range(1, min(most, fit.most_leaks) + 1):
        _announce(fit, count)
        price = fit.price_of_a_leak * (count - len(best.nodes))
        must_grow = fit.evidence.total is not None and not best.nodes  # a known total has to leak somewhere
        if not must_grow and not _is_worth_trying(fit, best, count, price):
            break

        if evolution is None:
            to_beat = math.inf if must_grow else _LINEAR_MISFIT_ALLOWANCE * (best.misfit - price)
            found = search_leaks(fit, count, start=latest, to_beat=to_beat)
        else:
            found = evolve_leaks(fit, count, evolution)
        if found is None:
            continue

        latest = found
        gain_needed = price * fit.inflation(found)
        if evolution is None and best.nodes and best.misfit - found.misfit > gain_needed:
            best = shortlist_around(fit, best).estimate  # the further leak may only be making up for a misplaced one
        if must_grow or best.misfit - found.misfit > gain_needed:
            best = found
    return best


def _announce(fit: LeakFit, count: int) -> None:
    fit.time_budget.tell(f"Trying {counted(count, 'leak')}")


def _is_worth_trying(fit: LeakFit, best: Trial, count: int, price: float) -> bool:
    """One leak is tried even if time is up."""
    if best.misfit < price:  # not even a perfect fit would pay
        return False
    if count > len(best.nodes) + _MOST_ADDED_AT_ONCE:
        return False
    return count == 1 or not fit.time_budget.spent()
