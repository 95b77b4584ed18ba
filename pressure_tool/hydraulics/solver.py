"""A model held open in EPANET, to be edited and solved again and again."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import count
from typing import Self

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics.feedback import Feedback
from pressure_tool.hydraulics.held_state import HeldState
from pressure_tool.hydraulics.installed_valves import InstalledValves, moved_sites
from pressure_tool.hydraulics.leakage import Leakage
from pressure_tool.hydraulics.live_edits.changes import Changes, NeedsText, split_edits
from pressure_tool.hydraulics.live_edits.editor import Editor
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.opening import open_project
from pressure_tool.hydraulics.recorder import Recorder
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.solution import Solution
from pressure_tool.hydraulics.stepper import Stepper
from pressure_tool.hydraulics.toolkit import Link, Option
from pressure_tool.network.edits import Edit, SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site
from pressure_tool.units import DAY, clock

MOST_ROWS = 50_000_000  # steps × (nodes + links)
MOST_STEPS = 200_000
# A run is given up once it has taken this many steps more than one for every so many seconds.
_STEPS_OF_GRACE = 2000
_LEAST_MEAN_STEP_S = 2
_MOST_ROWS_A_PIECE = 300_000

_SolveStep = Callable[[], Solution]


def check_size(network: Network) -> None:
    """Refuses a run whose results would be too large to hold."""
    steps = _regular_steps(network)
    if steps > _most_steps(network):
        raise InputError(
            f"{network.name}: {steps:,} time steps of {network.node_count + network.link_count:,} elements are over "
            f"the limit of {MOST_STEPS:,} steps or {MOST_ROWS:,} result rows. Shorten the run with --duration."
        )


def _regular_steps(network: Network) -> int:
    return network.settings.duration_s // network.settings.hydraulic_step_s + 1


def _most_steps(network: Network) -> int:
    return min(MOST_STEPS, MOST_ROWS // (network.node_count + network.link_count))


class Solver:
    """Belongs to one thread.

    `model` and `network` have the applied edits in them, as do the runs. `topology` is the network as last opened, and
    stays the same object until edits make the solver reopen: what depends only on nodes and links can be kept by it.
    """

    def __init__(self, model: Model) -> None:
        self._unedited = model
        self._edits_in_text: Sequence[Edit] = ()
        self._is_quick = False
        self._earlier_solves = 0  # in projects that have been closed
        self.cancelled: Callable[[], bool] = lambda: False  # lets another thread end a long run
        self._open(model)

    def _open(self, model: Model) -> None:
        network = model.network
        check_size(network)
        self._project = open_project(network)
        self._installed = InstalledValves(self._project, network)
        self._stepper = Stepper(self._project, model, self._installed)
        if self._is_quick:
            self._stepper.convergence.skip_the_tightest()
        self._held = HeldState(self._project, network, self._installed)
        self._editor = Editor(self._project, network, self._installed)
        self._first_emitters = network.emitters
        self._demand_multiplier = network.settings.demand_multiplier
        self._is_warm = False
        self.model = model
        self.network = network
        self.topology = network

    def close(self) -> None:
        self._project.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def solves(self) -> int:
        """How many times EPANET has been asked for a solution."""
        return self._earlier_solves + self._stepper.convergence.solves

    @property
    def sites(self) -> tuple[Site, ...]:
        """The installed valves, by the present network's indices."""
        return self._installed.sites

    def be_quick(self) -> None:
        """Asks for no more accuracy than a file can. Some models never reach more, and trying takes most of their time."""
        self._is_quick = True
        self._stepper.convergence.skip_the_tightest()

    def install(self, sites: Sequence[Site]) -> None:
        """Makes these the valves that `settings` refer to. What follows does not depend on what was solved before."""
        self._editor.install(sites)
        self._is_warm = False

    def apply(self, edits: Sequence[Edit]) -> None:
        """Makes these the only edits in force on the model that the solver was made with. Installed valves stay.

        Edits are made in the open engine where that can be done; the network's text then lacks them, and a valve
        that they insert shows only in its pipe, as an installed one does. The others, with all before them in the
        list, are written into the text, which is opened afresh when they differ from last time: so list them first.

        `solve` stays warm if no more than pipe sizes have changed.
        """
        in_text, in_engine = split_edits(edits, self._unedited.network)
        network = self._patched(in_text)
        try:
            changes = Changes(network, in_engine)
        except NeedsText:
            in_text = list(edits)
            network = self._patched(in_text)
            changes = Changes(network, ())

        if network is not self.topology or self._editor.must_reopen_for(changes):
            self._reopen(network)
            self._edits_in_text = in_text
        self._change_engine(changes)

    def _patched(self, edits: Sequence[Edit]) -> Network:
        if list(edits) == list(self._edits_in_text):
            return self.topology
        return patched(self._unedited.network, edits)

    def _reopen(self, network: Network) -> None:
        """If EPANET rejects the network, the solver stays as it was."""
        old_project = self._project
        sites = moved_sites(self.sites, self.topology, network)
        solves = self.solves
        self._open(Model(network, self._unedited.leakage))
        old_project.close()
        self._earlier_solves = solves
        self.install(sites)

    def _change_engine(self, changes: Changes) -> None:
        if not changes.differs_only_in_sizes(self._editor.in_force):
            self._is_warm = False
        self._editor.put_in_force(changes)

        network = changes.edited_network()
        if network.link_kind is not self.network.link_kind:
            self._stepper.reader.set_link_kinds(network.link_kind)
        self._first_emitters = network.emitters
        self.network = network
        self.model = Model(network, self.model.leakage)

    def set_leakage(self, law: Leakage, demand_multiplier: float) -> None:
        """For calibrating a law. `model` does not show it, and it is not to be mixed with `apply`."""
        self._stepper.law = None if law.fits_emitters else law
        self._first_emitters = law.first_emitters(self.network)
        self._demand_multiplier = demand_multiplier

    def run(
        self,
        settings: Sequence[SetValve] | Feedback = (),
        demand_factor: float = 1.0,
        on_step: Callable[[int], None] | None = None,
    ) -> Run:
        """The whole period, from a cold start. `settings` are those of the installed valves."""
        duration_s = self.network.settings.duration_s
        with self._started(settings, demand_factor) as solve_step:
            recorder = self._start_recording(_regular_steps(self.network))
            for solution, lasts_s in self._steps(solve_step, duration_s, most_steps=2 * _most_steps(self.network)):
                recorder.add(solution, lasts_s if duration_s else DAY)
                if on_step:
                    on_step(solution.time_s)
            return self._finish_recording(recorder)

    def run_in_pieces(self, days: int, settings: Sequence[SetValve] | Feedback = ()) -> Generator[Run, None, None]:
        """So many days from a cold start, whatever the file's duration. No piece is large, or has steps of two days.

        Nothing else may be asked of the solver until this is exhausted or closed.
        """
        return self._pieces(days, self._started(settings, demand_factor=1.0))

    def run_plainly_in_pieces(self, days: int, allows_backflow: bool) -> Generator[Run, None, None]:
        """The same as plain EPANET would solve them, with or without emitters that can draw water in."""

        @contextmanager
        def started() -> Iterator[_SolveStep]:
            with self._started((), demand_factor=1.0):
                self._stepper.allow_backflow(allows_backflow)
                yield self._stepper.solve_plainly

        return self._pieces(days, started())

    def _pieces(self, days: int, start: AbstractContextManager[_SolveStep]) -> Generator[Run, None, None]:
        network = self.network
        steps_a_day = DAY // network.settings.hydraulic_step_s + 1
        most_steps_a_day = steps_a_day + _STEPS_OF_GRACE
        most_steps_a_piece = max(_MOST_ROWS_A_PIECE // (network.node_count + network.link_count), 1)
        expected_steps = min(steps_a_day, most_steps_a_piece)

        self._project.set_duration(days * DAY)
        try:
            with start as solve_step:
                recorder = self._start_recording(expected_steps)
                for solution, lasts_s in self._steps(solve_step, days * DAY, days * most_steps_a_day):
                    recorder.add(solution, lasts_s)
                    ends_a_day = (solution.time_s + lasts_s) // DAY > solution.time_s // DAY
                    if ends_a_day or not lasts_s or len(recorder) == most_steps_a_piece:
                        yield self._finish_recording(recorder)
                        recorder = self._start_recording(expected_steps)
        finally:
            self._project.set_duration(network.settings.duration_s)

    @contextmanager
    def _started(self, settings: Sequence[SetValve] | Feedback, demand_factor: float) -> Iterator[_SolveStep]:
        """The engine at time zero, with the installed valves' timers in it."""
        self._is_warm = False
        self._scale_demand(demand_factor)
        if isinstance(settings, Feedback):
            schedules: Sequence[SetValve] = ()
            first_settings_m = settings.settings_m
            solve_step: _SolveStep = partial(settings.settle, self._solve_with)
        else:
            schedules = settings
            first_settings_m = [schedule.setting_m for schedule in schedules]
            solve_step = self._stepper.solve

        self._installed.set_settings(first_settings_m, Link.INITIAL_SETTING)
        with self._installed.scheduled(self._editor.in_force.schedules, schedules):
            self._restart()
            yield solve_step

    def _steps(self, solve_step: _SolveStep, duration_s: int, most_steps: int) -> Iterator[tuple[Solution, int]]:
        """Each solution, with the seconds for which it holds."""
        for steps in count(1):
            solution = solve_step()
            time_s = solution.time_s
            step_s = self._project.advance()
            yield solution, min(step_s, duration_s - time_s)

            if step_s == 0 or time_s + step_s > duration_s or self.cancelled():
                break
            if steps > _STEPS_OF_GRACE + time_s / _LEAST_MEAN_STEP_S or steps > most_steps:
                raise self._crawling(steps, time_s)

        if time_s + step_s < duration_s:
            raise SolverError(f"{self.network.name}: EPANET stopped at {clock(time_s)} h, before the end of the run.")

    def _crawling(self, steps: int, time_s: int) -> SolverError:
        return SolverError(
            f"{self.network.name}: by {clock(time_s)} h EPANET has taken {steps:,} steps. "
            "Check for controls that switch a link back and forth, or a very small tank."
        )

    def solve(self, instants: Sequence[Instant], settings: Sequence[SetValve] | Feedback = ()) -> Run:
        """Separate moments, each started from the solution before it, which is several times faster."""
        if not self._is_warm:
            self._restart()
        self._is_warm = False  # in case one fails
        recorder = self._start_recording(len(instants))
        for instant in instants:
            recorder.add(self._solve_instant(instant, settings), instant.duration_s)
        self._is_warm = True
        return self._finish_recording(recorder)

    def _solve_instant(self, instant: Instant, settings: Sequence[SetValve] | Feedback) -> Solution:
        changes = self._editor.in_force
        if changes.schedules:
            self._installed.follow_schedules(changes.schedules, instant.time_s)
        self._held.hold(instant, changes.closed)
        self._scale_demand(instant.demand_factor)

        if isinstance(settings, Feedback):
            return settings.settle(partial(self._solve_with, draws=instant.draws))
        start_clock_s = self.network.settings.start_clock_s
        settings_m = [schedule.setting_at(instant.time_s, start_clock_s) for schedule in settings]
        return self._solve_with(settings_m, instant.draws)

    def _solve_with(self, settings_m: Sequence[float], draws: Mapping[int, float] | None = None) -> Solution:
        self._installed.set_settings(settings_m)
        return self._stepper.solve(draws)

    def _scale_demand(self, factor: float) -> None:
        self._project.set_option(Option.DEMAND_MULTIPLIER, self._demand_multiplier * factor)

    def _restart(self) -> None:
        self._stepper.set_emitters(self._first_emitters)
        self._stepper.allow_backflow(True)
        self._held.restore_levels()
        self._project.restart()

    def _start_recording(self, expected_steps: int) -> Recorder:
        self._stepper.convergence.loosest = 0.0
        self._stepper.reader.remarks.clear()
        return Recorder(expected_steps)

    def _finish_recording(self, recorder: Recorder) -> Run:
        return Run(
            network=self.network,
            accuracy=self._stepper.convergence.loosest,
            remarks=tuple(self._stepper.reader.remarks),
            added_valves=self._installed.all_sites[len(self.sites) :],
            **recorder.arrays(),
        )


def simulate(model: Model, on_step: Callable[[int], None] | None = None) -> Run:
    """The whole period of a model as it stands. `on_step` is told each step's time."""
    with Solver(model) as solver:
        return solver.run(on_step=on_step)
