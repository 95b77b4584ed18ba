"""How the network stands in one slot, and what is unknown about that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics.run import Instant, LinkState
from pressure_tool.network.model import LinkKind, Network

AT_THE_BRIM_SHARE = 0.005  # of a tank's range


class Setup(NamedTuple):
    """An instant, and what is unknown about it."""

    instant: Instant
    unread_sources: tuple[int, ...]  # tanks, and reservoirs whose head is read at other times
    other_states: tuple[tuple[LinkState, ...], ...]  # in which the links may have been instead

    def regime(self, network: Network) -> tuple[tuple[LinkState, ...], tuple[bool, ...]]:
        """What decides where water can flow: the links' states, and which tanks are full or empty."""
        return self.instant.link_states, self.at_the_brim(network)

    def at_the_brim(self, network: Network) -> tuple[bool, ...]:
        """By tank: whether it is full or empty."""
        levels = zip(network.tanks, self.instant.tank_levels_m, strict=True)
        return tuple(not tank.min_level_m < level_m < tank.max_level_m for tank, level_m in levels)

    def off_the_brim(self, network: Network, number: int) -> "Setup":
        tank = network.tanks[number]
        margin_m = AT_THE_BRIM_SHARE * network.tank_range_m[number]
        levels_m = list(self.instant.tank_levels_m)
        levels_m[number] = float(np.clip(levels_m[number], tank.min_level_m + margin_m, tank.max_level_m - margin_m))
        return self._replace(instant=replace(self.instant, tank_levels_m=tuple(levels_m)))

    def in_other_state(self, number: int) -> "Setup":
        others = {*self.other_states, self.instant.link_states} - {self.other_states[number]}
        instant = replace(self.instant, link_states=self.other_states[number])
        return Setup(instant, self.unread_sources, tuple(sorted(others)))


def with_setting_raised(network: Network, setup: Setup, valve: int, by_m: float) -> Setup:
    """Unless it is shut or fixed open."""
    name = network.link_ids[valve]
    own = LinkState(name, True, 0.0 if valve in network.fixed_status else float(network.valve_setting[valve]))

    def raised(states: tuple[LinkState, ...]) -> tuple[LinkState, ...]:
        state = next((each for each in states if each.link == name), own)
        if not state.setting:
            return states
        others = (each for each in states if each.link != name)
        return (*others, state._replace(setting=state.setting + by_m / network.units.factor("pressure")))

    instant = replace(setup.instant, link_states=raised(setup.instant.link_states))
    return setup._replace(instant=instant, other_states=tuple(map(raised, setup.other_states)))


def with_pipe_likely_shut(network: Network, setup: Setup, pipe: int) -> Setup:
    """It may have been opened again, so that remains one of the other states."""
    if network.link_kind[pipe] != LinkKind.PIPE or pipe in network.controlled:
        return setup
    shut, reopened = (LinkState(network.link_ids[pipe], is_open, 0.0) for is_open in (False, True))
    own = setup.instant.link_states
    others = (*((*states, shut) for states in setup.other_states), (*own, reopened))
    return setup._replace(instant=replace(setup.instant, link_states=(*own, shut)), other_states=others)
