"""The sizes that each pipe may have, the limits on them, and how a choice measures up."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run, joined
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.model import Network
from pressure_tool.units import DAY

EXCESS_PRICE = 0.1  # per metre and junction; the whole objective is worth 1


@dataclass(frozen=True, eq=False)
class Choices:
    """By pipe in `pipes` and by choice. The last choice is to keep the pipe as it is."""

    network: Network
    pipes: Ints
    allowed: Flags
    diameter_m: Floats
    roughness: Floats
    cost: Floats
    # By choice alone; -1 is no class.
    rating_m: Floats
    leak_factor: Floats
    size_class: Ints
    material_class: Ints

    def head_loss(self, rows: Ints, diameter_m: Floats, roughness: Floats, flow: Floats) -> Floats:
        """Of these pipes, were they of these sizes."""
        links, network = self.pipes[rows], self.network
        as_if = replace(
            network,
            diameter_m=diameter_m,
            roughness=roughness,
            length_m=network.length_m[links],
            minor_loss=network.minor_loss[links],
        )
        return pipe_loss(as_if, flow)[0]

    @cached_property
    def resistance(self) -> Floats:
        """The loss at one ordinary flow: enough to order and to blend the choices."""
        rows = np.repeat(np.arange(len(self.pipes)), self.allowed.shape[1])
        flow = np.full(len(rows), np.pi / 4 * np.median(self.diameter_m) ** 2)
        return self.head_loss(rows, self.diameter_m.ravel(), self.roughness.ravel(), flow).reshape(self.allowed.shape)

    def nearest(self, resistance: Floats, allowed: Flags) -> Ints:
        """The cheapest choice with about this resistance, leaning to less."""
        gap = np.log(self.resistance / resistance[:, None])
        miss = np.where(gap > 0, 2 * gap, -gap) + 0.2 * self.cost / (self.cost.max(axis=1, keepdims=True) + 1e-9)
        return np.where(allowed, miss, np.inf).argmin(axis=1)

    def blend(self, picks: Ints) -> Floats:
        return np.eye(self.allowed.shape[1])[picks]


class Ceilings(NamedTuple):
    velocity: Floats  # by link
    daily_inflow_m3: float
    budget: float
    sizes: int | None
    materials: int | None


@dataclass(frozen=True, eq=False)
class Trial:
    """A pipe may be a blend of choices, as if laid in lengths of each."""

    blend: Floats
    network: Network  # with these sizes
    runs: tuple[Run, ...]  # one for each load
    cost: float
    leakage: float
    breach: float  # of all limits but the maximum pressure
    excess_m: float

    @cached_property
    def picks(self) -> Ints:
        return self.blend.argmax(axis=1)

    @cached_property
    def steps(self) -> Run:
        return replace(joined(self.runs), network=self.network)

    @property
    def is_feasible(self) -> bool:
        return not self.breach and not self.excess_m


class Aim(NamedTuple):
    """Weights that make the objective about 1."""

    cost: float
    leakage: float

    def value(self, trial: Trial) -> float:
        return self.cost * trial.cost + self.leakage * trial.leakage

    def merit(self, trial: Trial) -> float:
        return self.value(trial) + EXCESS_PRICE * trial.excess_m

    def rank(self, trial: Trial) -> tuple[float, bool, float]:
        return round(trial.breach, 2) + (trial.breach > 0), trial.excess_m > 0, self.merit(trial)


@dataclass(frozen=True, eq=False)
class Sizing:
    choices: Choices
    limits: Limits
    floor_m: Floats  # by junction
    demand_factors: tuple[float, ...]  # the first is the ordinary load
    tank_floors: tuple[Floats, Floats]
    ceilings: Ceilings
    leak_per_m: float  # the background emitter of a metre of pipe

    def emitters(self, blend: Floats) -> Floats:
        network, pipes = self.choices.network, self.choices.pipes
        half = self.leak_per_m * network.length_m[pipes] / 2 * (blend @ self.choices.leak_factor - 1)
        ends = network.host_of[np.concatenate([network.start[pipes], network.end[pipes]])]
        return np.maximum(
            network.emitters + np.bincount(ends, np.tile(half, 2), network.node_count)[: network.junction_count], 0.0
        )

    def sized(self, blend: Floats) -> Network:
        choices = self.choices
        network, main = choices.network, (np.arange(len(blend)), blend.argmax(axis=1))
        diameter, roughness = network.diameter_m.copy(), network.roughness.copy()
        diameter[choices.pipes] = (
            choices.diameter_m[main] * (choices.resistance[main] / (blend * choices.resistance).sum(axis=1)) ** 0.205
        )
        roughness[choices.pipes] = choices.roughness[main]
        return replace(network, diameter_m=diameter, roughness=roughness, emitters=self.emitters(blend))

    def attempt(self, solver: Solver, blend: Floats) -> Trial | None:
        """None where EPANET finds no solution."""
        network = self.sized(blend)
        solver.take_sizes(network)
        try:
            runs = tuple(replace(solver.run((), factor), network=network) for factor in self.demand_factors)
        except SolverError:
            return None
        return self.judge(blend, network, runs)

    def judge(self, blend: Floats, network: Network, runs: tuple[Run, ...]) -> Trial:
        cost = float((blend * self.choices.cost).sum())
        trial = Trial(blend, network, runs, cost, metrics.per_day(runs[0], runs[0].leakage), 0.0, 0.0)
        slacks = self.slacks(trial, trial.steps)
        lacking = {
            kind: float(np.maximum(-slack, 0.0).max(axis=0, initial=0.0).sum()) for kind, slack in slacks.items()
        }
        excess = lacking.pop("maximum")
        return replace(trial, breach=sum(lacking.values()) + self.surplus_classes(trial.picks), excess_m=excess)

    def slacks(self, trial: Trial, run: Run) -> dict[str, Floats]:
        """By kind of limit, then by step and element. Each is scaled so that 1 weighs like a metre of pressure."""
        network, choices, ordinary = trial.network, self.choices, trial.runs[0]
        pressure = run.pressure_m[:, : len(self.limits)]
        found = {"minimum": pressure - self.floor_m, "maximum": self.limits.max_m - pressure}
        if np.isfinite(self.ceilings.velocity).any():
            found["velocity"] = 10 * (1 - np.abs(run.flow) / self.capacity(network))
        if np.isfinite(choices.rating_m).any():
            ends = np.pad(pressure, ((0, 0), (0, network.node_count - pressure.shape[1])))
            highest = np.fmax(ends[:, network.start[choices.pipes]], ends[:, network.end[choices.pipes]])
            found["rating"] = choices.rating_m[trial.picks] - highest
        if network.tanks and len(ordinary) > 1:
            level = ordinary.tank_level_m
            found["tank"] = np.array([level.min(axis=0) - self.tank_floors[0], level[-1] - self.tank_floors[1]])
        if np.isfinite(self.ceilings.daily_inflow_m3):
            inflow = ordinary.share @ metrics.supply_and_storage(ordinary)[0] * DAY
            found["inflow"] = np.array([[100 * (1 - inflow / self.ceilings.daily_inflow_m3)]])
        if np.isfinite(self.ceilings.budget):
            found["budget"] = np.array(
                [[100 * (self.ceilings.budget - trial.cost) / max(self.ceilings.budget, 1.0) + 1e-9]]
            )
        return {kind: np.where(np.isnan(slack), np.inf, slack) for kind, slack in found.items()}

    def capacity(self, network: Network) -> Floats:
        return self.ceilings.velocity * np.maximum(np.pi / 4 * network.diameter_m**2, 1e-12)

    def uncapped(self) -> "Sizing":
        return replace(self, ceilings=self.ceilings._replace(sizes=None, materials=None))

    def capped_classes(self) -> list[tuple[Ints, int]]:
        pairs = (self.choices.material_class, self.ceilings.materials), (self.choices.size_class, self.ceilings.sizes)
        return [(classes, most) for classes, most in pairs if most]

    def surplus_classes(self, picks: Ints) -> int:
        return sum(max(len(set(classes[picks].tolist()) - {-1}) - most, 0) for classes, most in self.capped_classes())
