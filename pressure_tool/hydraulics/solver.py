"""A model held open in EPANET, to be solved again and again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import c_double
from functools import partial
from typing import Self

import numpy as np

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics.feedback import Feedback
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.leakage import Leakage, Model
from pressure_tool.hydraulics.project import Link, Node, Option, Project
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.stepper import Solution, Stepper
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site
from pressure_tool.units import DAY, clock

MOST_ROWS = 50_000_000  # steps × (nodes + links)
MOST_STEPS = 200_000
_RESTART = 10  # resets the flows too, so that a run does not depend on the one before
_TIMER, _TIME_OF_DAY = 2, 3


def check_size(network: Network) -> None:
    steps = network.settings.duration_s // network.settings.hydraulic_step_s + 1
    if steps > _most_steps(network):
        raise InputError(
            f"{network.name}: {steps:,} time steps of {network.node_count + network.link_count:,} elements are over "
            f"the limit of {MOST_STEPS:,} steps or {MOST_ROWS:,} result rows. Shorten the run with --duration."
        )


def _most_steps(network: Network) -> int:
    return min(MOST_STEPS, MOST_ROWS // (network.node_count + network.link_count))


class Solver:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.network = self._sized = network = model.network
        check_size(network)
        self._project = project = Project(network.document.render())
        if (project.integer("getcount", 0), project.integer("getcount", 2)) != (network.node_count, network.link_count):
            project.close()
            raise InputError(f"{network.name}: EPANET reads other nodes or links than the file lists. Check its IDs.")
        project.call("setqualtype", 0, b"", b"", b"")  # a trace node's index would block changes to the nodes
        self._correct_constant_power()
        self._installed = InstalledValves(project, network)
        self._stepper = Stepper(project, model, self._installed)
        self._warm = self._levels_moved = False
        self._first_emitters = network.emitters
        self._multiplier = network.settings.demand_multiplier
        self.cancelled: Callable[[], bool] = lambda: False  # lets another thread end a long run

    def close(self) -> None:
        self._project.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def solves(self) -> int:
        return self._stepper.convergence.solves

    def _correct_constant_power(self) -> None:
        """EPANET 2.3.5 converts kW to hp twice. The test is on what it has read, so a mended engine is left alone."""
        network, project = self.network, self._project
        wrong = [
            link
            for link, pump in network.pumps.items()
            if pump.power_kw
            and network.units.system == "si"
            and project.link_value(link, Link.PUMP_POWER) > 1.3 * pump.power_kw
        ]
        if wrong:
            project.call("closeH")
            for link in wrong:
                project.set_link(link, Link.PUMP_POWER, network.pumps[link].power_kw)
            project.call("openH")

    def install(self, sites: Sequence[Site]) -> None:
        """Makes these the valves that `settings` refer to. What follows does not depend on what was solved before."""
        self._installed.install(sites)
        self._warm = False

    def set_leakage(self, law: Leakage, demand_multiplier: float) -> None:
        self._stepper.law = None if law.fits_emitters else law
        self._first_emitters = law.first_emitters(self.network)
        self._multiplier = demand_multiplier

    def take_sizes(self, network: Network) -> None:
        """Takes over diameters, roughnesses and emitters, in the engine only: `self.network` keeps the file's."""
        for what, wanted, held, unit in (
            (Link.DIAMETER, network.diameter_m, self._sized.diameter_m, network.units.factor("diameter")),
            (Link.ROUGHNESS, network.roughness, self._sized.roughness, network.roughness_unit),
        ):
            changed = np.flatnonzero(wanted != held)
            for pipe, value in zip(changed.tolist(), (wanted[changed] / unit).tolist(), strict=True):
                self._project.set_link(pipe, what, value)
        self._sized, self._first_emitters = network, network.emitters

    def _scale_demand(self, factor: float) -> None:
        self._project.set_option(Option.DEMAND_MULTIPLIER, self._multiplier * factor)

    def _restart(self) -> None:
        self._stepper.set_emitters(self._first_emitters)
        self._stepper.allow_backflow(True)
        if self._levels_moved:
            self._set_levels([tank.initial_level_m for tank in self.network.tanks])
        self._levels_moved = False
        self._project.call("initH", _RESTART)

    def _set_levels(self, levels_m: Sequence[float]) -> None:
        """To EPANET a tank is full or empty only at exactly the file's number, so rounding must give that back."""
        metres = self.network.units.factor("length")
        for tank, level in zip(self.network.tanks, levels_m, strict=False):
            level = tank.min_level_m if level < tank.min_level_m + 1e-6 else level
            level = tank.max_level_m if level > tank.max_level_m - 1e-6 else level
            node = self._installed.nodes[tank.node]
            try:
                self._project.set_node(node, Node.TANK_LEVEL, float(f"{level / metres:.14g}"))
            except SolverError:  # the file has more digits than that
                inwards = 1e-9 if level == tank.min_level_m else -1e-9
                self._project.set_node(node, Node.TANK_LEVEL, (level + inwards) / metres)

    def _set_valves(self, settings_m: Sequence[float], what: Link = Link.SETTING) -> None:
        factor = self.network.units.factor("pressure")
        for valve, setting in zip(self._installed.valves, settings_m, strict=True):
            self._project.set_link(valve, what, setting / factor)

    @contextmanager
    def _scheduled(self, settings: Sequence[SetValve]) -> Iterator[None]:
        project, factor = self._project, self.network.units.factor("pressure")
        added = []
        try:
            for valve, edit in zip(self._installed.valves.tolist(), settings, strict=False):
                kind = _TIME_OF_DAY if edit.daily else _TIMER
                for seconds, setting in edit.changes:
                    added.append(
                        project.integer("addcontrol", kind, valve + 1, c_double(setting / factor), 0, c_double(seconds))
                    )
            yield
        finally:
            for control in reversed(added):
                project.call("deletecontrol", control)

    def run(
        self,
        settings: Sequence[SetValve] | Feedback = (),
        demand_factor: float = 1.0,
        on_step: Callable[[int], None] | None = None,
    ) -> Run:
        """The whole period, from a cold start."""
        duration = self.network.settings.duration_s
        self._warm = False
        feedback = settings if isinstance(settings, Feedback) else None
        edits = [] if isinstance(settings, Feedback) else settings
        self._set_valves(feedback.settings_m if feedback else [edit.setting_m for edit in edits], Link.INITIAL_SETTING)
        self._scale_demand(demand_factor)
        recorder = _Recorder(self._stepper, self.network, duration // self.network.settings.hydraulic_step_s + 1)
        with self._scheduled(edits):
            self._restart()
            while True:
                solution = feedback.settle(self._solve_with) if feedback else self._stepper.solve()
                time, step = solution["time_s"], self._project.advance()
                recorder.add(solution, min(step, duration - time) if duration else DAY)
                if on_step:
                    on_step(time)
                if step == 0 or time + step > duration or self.cancelled():
                    break
                if len(recorder) > 2 * _most_steps(self.network) or len(recorder) > 2000 + time / 2:
                    raise SolverError(
                        f"{self.network.name}: by {clock(time)} h EPANET has taken {len(recorder):,} steps. "
                        "Check for controls that switch a link back and forth, or a very small tank."
                    )
        if time + step < duration:
            raise SolverError(f"{self.network.name}: EPANET stopped at {clock(time)} h, before the end of the run.")
        return recorder.finish()

    def solve(self, instants: Sequence[Instant], settings: Sequence[SetValve] | Feedback = ()) -> Run:
        """Separate moments, each started from the solution before it, which is several times faster."""
        if not self._warm:
            self._restart()
        self._warm, self._levels_moved = False, True
        recorder = _Recorder(self._stepper, self.network, len(instants))
        start_clock = self.network.settings.start_clock_s
        for instant in instants:
            self._project.set_time(instant.time_s)
            self._set_levels(instant.tank_levels_m)
            self._scale_demand(instant.demand_factor)
            self._hold_links(instant)
            if isinstance(settings, Feedback):
                solution = settings.settle(partial(self._solve_with, draws=instant.draws))
            else:
                solution = self._solve_with(
                    [edit.setting_at(instant.time_s, start_clock) for edit in settings], instant.draws
                )
            recorder.add(solution, instant.duration_s)
        self._warm = True
        return recorder.finish()

    def _solve_with(self, settings_m: Sequence[float], draws: Mapping[int, float] | None = None) -> Solution:
        self._set_valves(settings_m)
        return self._stepper.solve(draws)

    def _hold_links(self, instant: Instant) -> None:
        for name, is_open, setting in instant.link_states:
            link = self.network.link_index[name]
            kind = self.network.link_kind[link]
            if link in self._installed.links and kind == LinkKind.PRV:
                continue
            # A valve with a setting opens and shuts by itself.
            if setting and kind != LinkKind.GPV and (is_open or kind != LinkKind.PUMP):
                self._project.set_link(link, Link.SETTING, setting)
            else:
                self._project.set_link(link, Link.STATUS, is_open)


class _Recorder:
    """Collects solutions straight into a run's arrays, so that a long run is held only once."""

    def __init__(self, stepper: Stepper, network: Network, expected_steps: int) -> None:
        self._stepper, self._network = stepper, network
        self._room = expected_steps + (expected_steps > 1) * (8 + expected_steps // 8)
        self._arrays: Solution = {}
        self._count = 0
        stepper.convergence.loosest = 0.0
        stepper.remarks.clear()

    def __len__(self) -> int:
        return self._count

    def add(self, solution: Solution, duration_s: float) -> None:
        solution["duration_s"] = float(duration_s)
        solution["pump_power_kw"] = float(solution["pump_power_kw"])
        if not self._arrays:
            rows = {name: np.asarray(row) for name, row in solution.items()}
            self._arrays = {name: np.empty((self._room, *row.shape), row.dtype) for name, row in rows.items()}
        elif self._count == self._room:
            self._room += self._room // 2
            for name, array in self._arrays.items():
                self._arrays[name] = np.empty((self._room, *array.shape[1:]), array.dtype)
                self._arrays[name][: self._count] = array
        for name, row in solution.items():
            self._arrays[name][self._count] = row
        self._count += 1

    def finish(self) -> Run:
        arrays = {name: array[: self._count] for name, array in self._arrays.items()}
        return Run(self._network, self._stepper.convergence.loosest, tuple(self._stepper.remarks), **arrays)


def simulate(model: Model, on_step: Callable[[int], None] | None = None) -> Run:
    with Solver(model) as solver:
        return solver.run(on_step=on_step)
