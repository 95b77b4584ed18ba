"""How many layouts the search for zones may try, by the size of the network."""

from dataclasses import dataclass

# The work of solving a screen is counted as links × steps.
_SMALL_WORK = 800
_MEDIUM_WORK = 10_000


@dataclass(frozen=True, kw_only=True)
class Effort:
    parents: int  # layouts of each number of valves that are extended; each may have used more of the closures
    levels: int  # of spare pressure at which zones are sought
    zones_tuned: int  # as an addition to each parent
    valves_tuned: int  # likewise: single valves, and as many further inlets
    rounds: int  # of replacing each zone of the best layout
    moves: int  # small changes that are tried on the best layout
    climbs: int = 2  # layouts that share those
    closure_sets: int = 0  # all sets of one, two or more closures are tried, as long as they are no more than this
    confirmed: int  # layouts of each number of valves that may be tried on whole runs

    @staticmethod
    def for_size(links: int, steps: int) -> "Effort":
        work = links * steps
        if work <= _SMALL_WORK:
            return Effort(
                parents=4,
                levels=16,
                zones_tuned=16,
                valves_tuned=5,
                rounds=3,
                moves=400,
                climbs=3,
                closure_sets=120,
                confirmed=5,
            )
        if work <= _MEDIUM_WORK:
            return Effort(parents=3, levels=10, zones_tuned=12, valves_tuned=3, rounds=2, moves=120, confirmed=4)
        return Effort(parents=2, levels=5, zones_tuned=6, valves_tuned=2, rounds=1, moves=36, confirmed=3)


# To tell whether closures are worth asking for.
GLANCE = Effort(parents=1, levels=4, zones_tuned=3, valves_tuned=0, rounds=0, moves=0, confirmed=0)
