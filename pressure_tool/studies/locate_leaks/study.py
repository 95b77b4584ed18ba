from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, counted
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, load, prepare
from pressure_tool.studies.locate_leaks import checks, estimates, tables
from pressure_tool.studies.locate_leaks.conditions import tie_to_model
from pressure_tool.studies.locate_leaks.findings import (
    Alternative,
    Leak,
    LocatedLeak,
    LocateLeaksFindings,
    NextLogger,
    NextMeter,
)
from pressure_tool.studies.locate_leaks.options import MOST_LEAKS, LocateLeaksOptions
from pressure_tool.studies.locate_leaks.readings import default_sigmas, read_readings
from pressure_tool.studies.locate_leaks.search.alternatives import MOST_LISTED, Finding, alternatives_to, centred
from pressure_tool.studies.locate_leaks.search.fit import LeakFit, Point

_CENTRED = "Others fit a little better. The estimate is the one that lies nearest to all of them."


def run(path: Path, options: LocateLeaksOptions, listener: Listener) -> StudyResult[LocateLeaksFindings]:
    if options.readings is None:
        raise InputError("--readings: it is missing. Name a CSV or xlsx file of pressures and flows.")
    file = Path(options.readings)
    loaded = load(path, options)
    if options.demand_model is None and options.required_pressure is None and not loaded[0].settings.pressure_driven:
        options = replace(options, demand_model="dda")
    scenario = prepare(path, options, listener, loaded)
    network = scenario.network
    conditions = tie_to_model(scenario, options, read_readings(file, network, options, scenario.warnings))
    evidence = conditions.evidence
    asked = None if options.leaks == "auto" else int(options.leaks)
    most = checks.most_leaks(conditions, asked, str(file))

    with SolverPool(conditions.model, scenario.time_budget) as pool:
        as_modelled = pool.solver.solve(evidence.instants)
        checks.check_supplied(conditions, as_modelled, str(file))
        checks.check_units(conditions, as_modelled, str(file), "pressure")
        fit = LeakFit(pool.solver, evidence, as_modelled, scenario.time_budget)
        finding = alternatives_to(
            fit, _best(scenario, options, fit, asked, min(most, MOST_LEAKS)), options.method != "evolution"
        )
        finding = centred(fit, finding)
        fits = fit.fits(finding.best)
        if evidence.has_onset or not fits:  # otherwise a leak may have multiplied the flows
            checks.check_units(conditions, as_modelled, str(file), "flow")
        worst = None
        if not fits or len(finding.best.nodes) > 1:
            place, is_simpler = checks.worst_sensor(fit, finding.best)
            worst = evidence.sensors[place].id if is_simpler or not fits else None
        advice = estimates.next_sensor(fit, finding, *_typical_sigmas(scenario, options, fit))
        solves = pool.solves

    leaks = estimates.leaks_of(network, finding, evidence.has_onset)
    shown: dict[str, Any] = {
        "leaks": tables.leaks(network, leaks),
        "candidates": tables.candidates(network, finding),
        "search_area": tables.search_area(network, leaks),
        "residuals": tables.residuals(conditions, fit, finding, scenario.display),
    }
    is_centred = finding.best.misfit > min(each.misfit for each in finding.explanations) + 1e-3
    _warn(scenario, finding, fits, worst)
    if not fits and options.method == "evolution":
        scenario.warnings.append("Evolution may have missed the leaks. Try more --generations, or --method gradient.")
    return conclude(
        scenario,
        answer=_answer(scenario, finding, leaks, fits, worst),
        before=as_modelled,
        feasible=fits,
        exit_code=0,
        tables=shown,
        findings=LocateLeaksFindings(
            leaks=tuple(
                LocatedLeak(**vars(row), search_area=tuple(network.link_ids[pipe] for pipe in leak.pipes))
                for row, leak in zip(shown["leaks"].rows, leaks, strict=True)
            ),
            ambiguous=len(finding.explanations) > 1,
            alternatives=tuple(_alternatives(scenario, finding)),
            fits=fits,
            misfit=finding.best.misfit,
            degrees_of_freedom=evidence.freedom - len(leaks),
            worst_sensor=worst,
            next_sensor=advice,
            solves=solves,
        ),
        notes=[*_advice_in_words(scenario, advice), *[_CENTRED] * is_centred],
    )


def _best(scenario: Scenario, options: LocateLeaksOptions, fit: LeakFit, asked: int | None, most: int) -> Point:
    """More leaks always fit better, so each must lower the misfit by more than noise, or the model's error, would."""
    best = latest = fit.no_leak
    population = Population(options.population, options.generations)
    for count in range(1, (asked or most) + 1):
        scenario.time_budget.tell(f"Trying {counted(count, 'leak')}")
        price = fit.price_of_a_leak * (count - len(best.nodes))
        must_grow = bool(asked) or (fit.evidence.total is not None and not best.nodes)
        if not must_grow and (
            best.misfit < price or count > len(best.nodes) + 2 or (count > 1 and scenario.time_budget.spent())
        ):
            break
        if options.method != "evolution":
            found = fit.search(count, latest, np.inf if must_grow else 1.5 * (best.misfit - price))
        else:
            found = fit.evolved(count, population, scenario.time_budget) if asked in (None, count) else None
        if found:
            latest = found
            needed = price * fit.inflation(found)
            is_doubtful = best.nodes and needed < best.misfit - found.misfit < 20 * needed
            if is_doubtful and not must_grow and options.method != "evolution":
                best = alternatives_to(fit, best).best  # the further leak may only be making up for a misplaced one
            if must_grow or best.misfit - found.misfit > needed:
                best = found
    if asked and len(best.nodes) < asked:
        scenario.warnings.append(
            f"No set of {counted(asked, 'leak')} explains the readings better than {len(best.nodes)}."
        )
    return best


def _typical_sigmas(scenario: Scenario, options: LocateLeaksOptions, fit: LeakFit) -> list[float]:
    """Of a pressure and of a flow: a new sensor is taken to be like those in use."""
    is_flow = np.array([sensor.is_flow for sensor in fit.evidence.sensors])
    return [
        float(np.nanmedian(fit.noise.sigma[:, kind])) if kind.any() else default
        for kind, default in zip((~is_flow, is_flow), default_sigmas(scenario.network, options), strict=True)
    ]


def _alternatives(scenario: Scenario, finding: Finding) -> list[Alternative]:
    names = scenario.network.node_ids
    return [
        Alternative(
            leaks=tuple(
                Leak(node=names[each.nodes[at]], flow=each.flows[at]) for at in np.argsort(-each.flows, kind="stable")
            ),
            misfit=each.misfit,
            probability=probability,
            confirmed=each.confirmed,
        )
        for each, probability in zip(finding.explanations, estimates.probabilities(finding), strict=True)
    ]


def _warn(scenario: Scenario, finding: Finding, fits: bool, worst: str | None) -> None:
    network, nodes = scenario.network, finding.best.nodes
    if not fits:
        scenario.warnings.append(
            f"Nothing fits within the noise: the model or a sensor is off, and the worst sensor is '{worst}'. Intervals and "
            f"search areas assume {finding.inflation**0.5:.1f} times the stated noise. For an uncalibrated model, see "
            "--onset, --roughness-error and --demand-error."
        )
    elif worst:
        scenario.warnings.append(
            f"A fault in sensor '{worst}' would explain the readings with fewer leaks. Check it first."
        )
    if len(finding.explanations) > MOST_LISTED:
        scenario.warnings.append(
            f"More than {MOST_LISTED} explanations fit. Only those are listed, so the search areas may be too small."
        )
    for pipe in np.flatnonzero(np.isin(network.start, nodes) & np.isin(network.end, nodes) & network.is_pipe):
        scenario.warnings.append(f"Leaks at both ends of pipe '{network.link_ids[pipe]}' may be one leak along it.")


def _answer(scenario: Scenario, finding: Finding, leaks: list[estimates.Leak], fits: bool, worst: str | None) -> str:
    places = " and ".join(
        f"{scenario.display.show(leak.flow, 'flow')} at {scenario.network.node_ids[leak.node]}" for leak in leaks
    )
    if not fits:
        closest = f" The closest is {counted(len(leaks), 'leak')}: {places}." if leaks else ""
        return (
            f"No leaks explain the readings within their noise: the model or a sensor is off (worst: {worst}).{closest}"
        )
    if not leaks:
        return "The readings show no leak: the model explains them within their noise."
    others = len(finding.explanations) - 1
    doubt = (
        f"It is ambiguous: {counted(others, 'other explanation')} also fit{'s' * (others == 1)}."
        if others
        else "No other place fits."
    )
    return f"The best estimate is {counted(len(leaks), 'leak')}: {places}. {doubt}"


def _advice_in_words(scenario: Scenario, advice: NextLogger | NextMeter | None) -> list[str]:
    if not advice:
        return []
    if advice.kind == "flow":
        device, spread = "flow meter on link", scenario.display.show(advice.spread, "flow")
    else:
        device, spread = "pressure logger at node", scenario.display.show(advice.spread, "pressure")
    return [
        f"One more {device} {advice.id} would best tell the alternatives apart: they differ there by up to {spread}."
    ]
