"""Warnings about a run: what its figures hide, and where they knowingly differ from plain EPANET's."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.limits import EMPTY_WITHIN_M
from pressure_tool.hydraulics.metrics import Figures, overdrawn_m3
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.model import LinkKind
from pressure_tool.units import Display, clock

# Anything smaller than these is the solver's noise, and not worth a warning.
_NOTICEABLE_HEAD_M = 0.01
_NOTICEABLE_FLOW_M3_PER_S = 1e-5
_NOTICEABLE_OVERDRAFT_M3 = 0.1
_NOTICEABLE_IMBALANCE_SHARE = 1e-3  # of the demand
_NOTICEABLE_IMBALANCE_M3_PER_DAY = 1
_LOOSE_ACCURACY = 1e-4


def junctions_in_words(run: Run, flagged: Flags) -> str:
    """Such as "2 junctions (J1, J7)", from flags by step and junction."""
    nodes = np.flatnonzero(flagged.any(axis=0))
    names = listing(run.network.node_ids[node] for node in nodes)
    return f"{counted(len(nodes), 'junction')} ({names})"


def warnings_about(run: Run, figures: Figures, display: Display) -> list[str]:
    return [
        *run.remarks,
        *_cut_off(run),
        *_negative_pressure(run),
        *_poor_convergence(run, figures, display),
        *_empty_tanks(run),
        *_overdrawn_tanks(run, display),
        *_valves_that_pump(run),
        *_constant_power_pumps(run),
    ]


def _cut_off(run: Run) -> Iterator[str]:
    network = run.network
    dry = np.isnan(run.pressure_m) & network.is_users_junction
    if not dry.any():
        return
    yield f"Cut off from every source at some time: {junctions_in_words(run, dry)}. They are shown without a pressure."
    if not network.settings.pressure_driven and (dry & (run.required != 0)).any():
        yield "Plain EPANET with fixed demands still serves cut-off junctions, so its heads differ from ours."


def _negative_pressure(run: Run) -> Iterator[str]:
    network = run.network
    negative = (run.pressure_m < -_NOTICEABLE_HEAD_M) & network.is_users_junction
    if not negative.any():
        return
    yield f"Negative pressure at {junctions_in_words(run, negative)}."
    if (negative & (network.emitters > 0)).any():
        yield "Emitters at negative pressure leak nothing here. Plain EPANET by default lets them draw water in."


def _poor_convergence(run: Run, figures: Figures, display: Display) -> Iterator[str]:
    if run.accuracy > _LOOSE_ACCURACY:
        yield f"Some steps converge only to a relative flow accuracy of {run.accuracy:g}."
    noticeable = _NOTICEABLE_IMBALANCE_SHARE * figures.demand_required_m3_per_day + _NOTICEABLE_IMBALANCE_M3_PER_DAY
    if abs(figures.balance_error_m3_per_day) > noticeable:
        yield f"The water balance is off by {display.show(figures.balance_error_m3_per_day, 'daily')}."


def _empty_tanks(run: Run) -> Iterator[str]:
    network = run.network
    for tank, level_m in zip(network.tanks, run.tank_level_m.T, strict=True):
        empty = level_m < tank.min_level_m + EMPTY_WITHIN_M
        if empty.any() and not empty[0]:
            first_time = clock(run.time_s[empty.argmax()])
            yield f"Tank '{network.node_ids[tank.node]}' runs empty at {first_time} h."


def _overdrawn_tanks(run: Run, display: Display) -> Iterator[str]:
    network = run.network
    for tank, volume_m3 in zip(network.tanks, overdrawn_m3(run).sum(axis=0), strict=True):
        if volume_m3 > _NOTICEABLE_OVERDRAFT_M3:
            yield (
                f"EPANET draws {display.show(volume_m3, 'volume')} from tank '{network.node_ids[tank.node]}' after it "
                "is empty, because it notices one step late. A shorter hydraulic time step lessens that."
            )


def _valves_that_pump(run: Run) -> Iterator[str]:
    network = run.network
    for link in network.links_of_kind(LinkKind.PBV) + network.links_of_kind(LinkKind.GPV):
        flow = run.flow[:, link]
        drop_m = run.head_m[:, network.start[link]] - run.head_m[:, network.end[link]]
        gains_head = drop_m * np.sign(flow) < -_NOTICEABLE_HEAD_M
        flows = (np.abs(flow) > _NOTICEABLE_FLOW_M3_PER_S) & (run.state[:, link] > State.CLOSED)
        if (gains_head & flows).any():
            yield (
                f"Valve '{network.link_ids[link]}' adds head in EPANET's solution, which no valve can do. "
                "Check its direction and curve."
            )


def _constant_power_pumps(run: Run) -> Iterator[str]:
    network = run.network
    may_run = run.ever_open()
    may_run[list(network.controlled)] = True
    names = [network.link_ids[link] for link, pump in network.pumps.items() if pump.power_kw and may_run[link]]
    if names and network.units.system == "si":
        yield (
            f"Constant-power pumps ({listing(names)}) run at their stated kW, as in EPANET 2.2. "
            "Plain EPANET 2.3.5 makes them 34 % too strong in SI units."
        )
