"""Warnings about a run: what its figures hide, and where they knowingly differ from plain EPANET's."""

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.metrics import Figures, overdrawn_m3
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.model import LinkKind
from pressure_tool.units import Display, clock


def junctions(run: Run, flagged: Flags) -> str:
    """Such as "2 junctions (J1, J7)", from flags by step and junction."""
    nodes = np.flatnonzero(flagged.any(axis=0))
    return f"{counted(len(nodes), 'junction')} ({listing(run.network.node_ids[node] for node in nodes)})"


def about_run(run: Run, figures: Figures, display: Display) -> list[str]:
    network = run.network
    found = list(run.remarks)
    dry = np.isnan(run.pressure_m) & network.is_users_junction
    if dry.any():
        found.append(
            f"Cut off from every source at some time: {junctions(run, dry)}. They are shown without a pressure."
        )
        if not network.settings.pressure_driven and (dry & (run.required != 0)).any():
            found.append(
                "Plain EPANET with fixed demands still serves cut-off junctions, so its heads differ from ours."
            )
    negative = (run.pressure_m < -0.01) & network.is_users_junction
    if negative.any():
        found.append(f"Negative pressure at {junctions(run, negative)}.")
        if (negative & (network.emitters > 0)).any():
            found.append(
                "Emitters at negative pressure leak nothing here. Plain EPANET by default lets them draw water in."
            )
    if run.accuracy > 1e-4:
        found.append(f"Some steps converge only to a relative flow accuracy of {run.accuracy:g}.")
    if abs(figures.balance_error_m3_per_day) > 1e-3 * figures.demand_required_m3_per_day + 1:
        found.append(f"The water balance is off by {display.show(figures.balance_error_m3_per_day, 'daily')}.")
    for place, tank in enumerate(network.tanks):
        empty = run.tank_level_m[:, place] < tank.min_level_m + 1e-3
        if empty[1:].any() and not empty[0]:
            found.append(f"Tank '{network.node_ids[tank.node]}' runs empty at {clock(run.time_s[empty.argmax()])} h.")
    for tank, volume in zip(network.tanks, overdrawn_m3(run).sum(axis=0), strict=True):
        if volume > 0.1:
            found.append(
                f"EPANET draws {display.show(volume, 'volume')} from tank '{network.node_ids[tank.node]}' after it is empty, "
                "because it notices one step late. A shorter hydraulic time step lessens that."
            )
    for link in network.links_of_kind(LinkKind.PBV) + network.links_of_kind(LinkKind.GPV):
        drop = run.head_m[:, network.start[link]] - run.head_m[:, network.end[link]]
        if (
            (drop * np.sign(run.flow[:, link]) < -0.01)
            & (np.abs(run.flow[:, link]) > 1e-5)
            & (run.state[:, link] > State.CLOSED)
        ).any():
            found.append(
                f"Valve '{network.link_ids[link]}' adds head in EPANET's solution, which no valve can do. Check its direction and curve."
            )
    powered = [network.link_ids[link] for link, pump in network.pumps.items() if pump.power_kw]
    if powered and network.units.system == "si":
        found.append(
            f"Constant-power pumps ({listing(powered)}) run at their stated kW, as in EPANET 2.2. "
            "Plain EPANET 2.3.5 makes them 34 % too strong in SI units."
        )
    return found
