"""How many designs the placement of valves may try, by the size of the network."""

from dataclasses import dataclass

# The work of solving a screen is counted as links × steps.
_TINY_LINKS = 60
_TINY_WORK = 500
_SMALL_WORK = 800
_MOST_STEPS_OF_SHORT_SCREEN = 10


@dataclass(frozen=True)
class SearchWidth:
    beam: int  # designs of each size that are extended
    tuned_per_round: int  # single valves that are tuned as an addition to each of those
    pipes_examined: int  # pipes whose full linear effect is worked out, to choose those valves
    districts_tuned: int  # for each number of inlets
    district_levels: int  # levels of spare pressure, and prices of a valve, at which districts are sought
    confirmed: int  # designs of each size that may be tuned on the whole run
    swaps: bool = True  # whether each valve of the best design is tried elsewhere
    is_thorough: bool = False  # with more districts, and with doubt of the screen's ranking

    @staticmethod
    def for_size(links: int, steps: int) -> "SearchWidth":
        """Small networks are cheap to solve, and have the sharpest interplay between valves."""
        work = links * steps
        if links <= _TINY_LINKS and work <= _TINY_WORK:
            return _TINY_NETWORK
        if work <= _SMALL_WORK:
            return _SMALL_NETWORK
        if steps > _MOST_STEPS_OF_SHORT_SCREEN:
            return _LONG_SCREEN
        return _LARGE_NETWORK


_TINY_NETWORK = SearchWidth(
    beam=6,
    tuned_per_round=20,
    pipes_examined=60,
    districts_tuned=12,
    district_levels=12,
    confirmed=8,
    is_thorough=True,
)
_SMALL_NETWORK = SearchWidth(
    beam=3,
    tuned_per_round=12,
    pipes_examined=150,
    districts_tuned=8,
    district_levels=8,
    confirmed=5,
    is_thorough=True,
)
_LONG_SCREEN = SearchWidth(
    beam=2,
    tuned_per_round=10,
    pipes_examined=60,
    districts_tuned=4,
    district_levels=6,
    confirmed=3,
)
_LARGE_NETWORK = SearchWidth(
    beam=1,
    tuned_per_round=8,
    pipes_examined=100,
    districts_tuned=4,
    district_levels=6,
    confirmed=3,
)
# For a study in which plain valves are only a start, or something to compare with.
QUICK = SearchWidth(
    beam=1,
    tuned_per_round=5,
    pipes_examined=60,
    districts_tuned=3,
    district_levels=6,
    confirmed=2,
    swaps=False,
)
