"""A day's readings, brought to a few instants of the model.

A spell is the slots of one quarter of the day with the links in one state, and the same tanks full or empty. Its
readings are what the model gives at its instant, plus their mean departure from what the model gives in each slot.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import TINY, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.measurements.model_clock import demand_at
from pressure_tool.network.model import Network
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S, QUARTERS_A_DAY, SLOT_S, SLOTS_A_QUARTER
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.likeliest_setup import likeliest_setup
from pressure_tool.studies.watch_leaks.search.setup import Setup
from pressure_tool.studies.watch_leaks.search.slots import Slots
from pressure_tool.units import DAY

_MOST_SPELLS_A_QUARTER = 2
_MOST_OFF_CENTRE = 0.3  # the mean time of a sensor's readings, in half lengths of the spell
_TREND_FACTOR = 0.5  # slots that are missed together are off together
_SPIKE_SCATTERS = 10.0  # from its spell's median, in the mean distance of all the day's readings from theirs
_LEAST_SPIKE_M = 0.3
_LEAST_SPIKE_SHARE = 0.3  # of a meter's typical flow


@dataclass(frozen=True, eq=False, kw_only=True)
class Spell:
    """Arrays are by fitted sensor."""

    start_s: float
    end_s: float
    share: float  # of a quarter's slots
    setup: Setup  # its instant has the demand level and the leaks at which it was last solved
    centring: float  # the demand factor that gives its instant the mean demand of its slots
    values: Floats  # NaN where there is no reading, or none to trust
    counts: Ints  # of the readings behind each
    scatter: Floats  # the variance of the departures between its slots
    gap_variance: Floats  # of each, from slots that the sensor missed, or that were unlike the rest
    oddness: float = 0.0  # by how much its demand level differs from the usual one, as a share, if that is much

    @property
    def quarter(self) -> int:
        return int(self.start_s % DAY // QUARTER_S)

    @property
    def level(self) -> float:
        """Its demand over the model's."""
        return self.setup.instant.demand_factor / self.centring

    def at_level(self, level: float) -> "Spell":
        return self.at(replace(self.setup.instant, demand_factor=level * self.centring))

    def at(self, instant: Instant) -> "Spell":
        return replace(self, setup=self.setup._replace(instant=instant))


@dataclass(frozen=True, eq=False, kw_only=True)
class Day:
    number: int
    spells: tuple[Spell, ...]
    wildness: float = 1.0  # how many times the usual variance its readings have shown


def day_of(solver: Solver, instruments: Instruments, slots: Slots, setups: Sequence[Setup]) -> Day:
    """It has no spells for times at which nothing is read, or EPANET finds no solution."""
    read = slots.means[:, : instruments.fitted_count]
    solver.install(())  # so that no answer depends on what was solved before
    setups = list(setups)
    modelled = np.full(read.shape, np.nan)
    for slot in np.flatnonzero(~np.isnan(read).all(axis=1)).tolist():
        if solved := likeliest_setup(solver, instruments, setups[slot], read[slot]):
            setups[slot], modelled[slot], _ = solved

    departures = read - modelled
    groups = _groups(solver.network, setups, np.flatnonzero(~np.isnan(departures).all(axis=1)))
    _remove_spikes(instruments, departures, groups)
    spells = [_spell(solver, instruments, slots, setups, members, departures[members]) for members in groups]
    return Day(number=slots.day, spells=tuple(spell for spell in spells if not np.isnan(spell.values).all()))


def _groups(network: Network, setups: Sequence[Setup], read_slots: Ints) -> list[Ints]:
    """The slots of each spell, in the order of time. Of many states in a quarter, the briefest are left out."""
    groups = []
    for quarter in range(QUARTERS_A_DAY):
        by_state = defaultdict(list)
        for slot in read_slots[read_slots // SLOTS_A_QUARTER == quarter].tolist():
            setup = setups[slot]
            by_state[setup.regime(network), setup.unread_sources, setup.other_states].append(slot)
        groups += sorted(by_state.values(), key=len, reverse=True)[:_MOST_SPELLS_A_QUARTER]
    return [np.array(members) for members in sorted(groups)]


def _remove_spikes(instruments: Instruments, departures: Floats, groups: Sequence[Ints]) -> None:
    """Slots in which a sensor is far from where it is in the rest of the spell."""
    distance = np.zeros(departures.shape)
    for members in groups:
        distance[members] = np.nan_to_num(np.abs(departures[members] - _median(departures[members])))
    scatter = distance.sum(axis=0) / np.maximum((~np.isnan(departures)).sum(axis=0), 1)
    least = instruments.by_kind(_LEAST_SPIKE_M, _LEAST_SPIKE_SHARE)
    departures[distance > np.maximum(_SPIKE_SCATTERS * scatter, least)] = np.nan


def _median(values: Floats) -> Floats:
    """Down the columns, without their NaNs."""
    middle = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0) // 2
    return np.take_along_axis(np.sort(values, axis=0), middle[None], axis=0)[0]


def _spell(
    solver: Solver, instruments: Instruments, slots: Slots, setups: Sequence[Setup], members: Ints, departures: Floats
) -> Spell:
    """Its instant is that of the slot whose demand is nearest to the mean, made up to that mean."""
    demand = demand_at(solver.network, np.array([setups[slot].instant.time_s for slot in members]))
    typical = members[np.argmin(np.abs(demand - demand.mean()))]
    centring = float(demand.mean() / demand[members == typical][0]) if demand.all() else 1.0
    setup = setups[typical]._replace(instant=replace(setups[typical].instant, demand_factor=centring))
    try:
        at_instant = would_read(instruments.fitted, solver.solve([setup.instant]))[0]
    except SolverError:
        at_instant = np.full(instruments.fitted_count, np.nan)

    is_read = ~np.isnan(departures)
    slots_read = is_read.sum(axis=0)
    mean = np.nansum(departures, axis=0) / np.maximum(slots_read, TINY)
    variance = np.nansum((departures - mean) ** 2, axis=0) / np.maximum(slots_read - 1, 1)
    missed_share = 1 - slots_read / len(members)
    # Readings from one end of a spell show nothing of how the rest of it was.
    places = np.linspace(-1, 1, len(members)) * (len(members) > 1)
    is_telling = (slots_read > 0) & (np.abs(places @ is_read) <= _MOST_OFF_CENTRE * slots_read)

    midnight_s = slots.day * DAY
    return Spell(
        start_s=float(midnight_s + members[0] * SLOT_S),
        end_s=float(midnight_s + (members[-1] + 1) * SLOT_S),
        share=len(members) / SLOTS_A_QUARTER,
        setup=setup,
        centring=centring,
        values=np.where(is_telling, at_instant + mean, np.nan),
        counts=(slots.counts[members, : len(mean)] * is_read).sum(axis=0),
        scatter=variance,
        gap_variance=variance * missed_share * (1 / np.maximum(slots_read, 1) + _TREND_FACTOR * missed_share),
    )
