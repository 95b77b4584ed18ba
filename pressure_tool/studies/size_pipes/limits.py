"""The options as a sizing problem: which pipes may change, and what must hold."""

from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics.limits import tank_floors
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.size_pipes.catalog import Product, choices_from
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.pipe_choices import Ceilings, Sizing
from pressure_tool.units import DAY, parse_share


def sizing_for(
    scenario: Scenario, options: SizePipesOptions, products: list[Product], baseline: Run, is_blank: Flags
) -> Sizing:
    network, limits, units = scenario.network, scenario.limits, scenario.network.units
    free = network.is_pipe & ~network.is_stub
    if options.pipes:
        listed = read_links(Path(options.pipes), network, options.encoding)
        if others := [network.link_ids[link] for link in listed if not network.is_pipe[link]]:
            raise InputError(f"{options.pipes}: {listing(others)} is not a pipe. List only pipes.")
        free = np.isin(np.arange(network.link_count), listed)
        if unsized := [network.link_ids[link] for link in np.flatnonzero(is_blank & ~free)]:
            raise InputError(
                f"{options.pipes}: pipes with placeholder diameters are not listed: {listing(unsized)}. Add them."
            )
    if not free.any():
        raise InputError(f"{network.name} has no pipe to size. Add some.")
    pipes = np.flatnonzero(free)
    choices = choices_from(products, network, pipes, ~is_blank[pipes] & bool(options.pipes or options.renew))
    coefficient = scenario.leak_coefficient or 0.0
    if not coefficient and (choices.leak_factor != 1).any():
        scenario.warnings.append(
            "The catalogue's leakage factors scale background leakage, and there is none: see --leak-coefficient."
        )

    # What is not being designed, and breaks a limit already, only may not get worse.
    velocity = np.full(network.link_count, np.inf)
    if options.max_velocity is not None:
        usual = np.abs(baseline.flow).max(axis=0) / np.maximum(np.pi / 4 * network.diameter_m**2, 1e-12)
        most = units.positive(options.max_velocity, "velocity", "--max-velocity")
        velocity[network.is_pipe] = np.where(
            free, most, np.maximum(most, 1.01 * usual * max(options.load_factor, default=1))
        )[network.is_pipe]
    floor = np.where(limits.holds, limits.min_m, np.where(baseline.pressure_m.min(axis=0) >= 0, 0.0, -np.inf))
    lowest, final = tank_floors(baseline, parse_share(options.tank_tolerance, "--tank-tolerance"))
    final -= np.maximum(baseline.tank_level_m[-1] - baseline.tank_level_m[0], 0.0)
    inflow = np.inf if options.max_inflow is None else DAY * units.positive(options.max_inflow, "flow", "--max-inflow")
    ceilings = Ceilings(
        velocity, inflow, np.inf if options.budget is None else options.budget, options.max_sizes, options.max_materials
    )
    return Sizing(
        choices,
        limits,
        floor,
        tuple(dict.fromkeys((1.0, *options.load_factor))),
        (lowest, final),
        ceilings,
        coefficient,
    )
