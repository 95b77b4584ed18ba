"""All that makes readings differ from the model besides leaks, as one covariance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_solve, cholesky, solve_triangular

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import Sensor, changes_at, signature, would_read

_LOSS_PER_ROUGHNESS = {"H-W": 1.852, "C-M": 2.0, "D-W": 0.25}  # d ln(head loss) / d ln(roughness)
_FIRST_DEMAND_ERROR = 0.02
_MEMORY_S = 3600
_PRIOR = 0.2  # in readings
_MOST_JUDGED = 400


@dataclass(frozen=True, eq=False)
class Evidence:
    """Readings by step and sensor, with NaN for gaps, and what is known of the network at those steps."""

    sensors: tuple[Sensor, ...]
    values: Floats
    sigma: Floats
    sigma_is_stated: tuple[
        bool, bool
    ]  # of the pressures and of the flows; otherwise an onset's readings may correct it
    instants: tuple[Instant, ...]
    level_sigma_m: Floats  # by step and tank
    leaking: Flags  # by step: false before an onset
    exponent: float
    total: tuple[float, float] | None = None  # and its standard error
    demand_error: float | None = None  # of each junction at each step; None to judge it from the readings
    roughness_error: float = 0.0

    @property
    def has_onset(self) -> bool:
        return not self.leaking.all()

    @property
    def present(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def freedom(self) -> int:
        """How many independent numbers the readings give about leaks."""
        unknown_levels = (self.level_sigma_m > 20 * np.nanmax(self.sigma)).sum(axis=1)
        by_step = np.maximum(self.present.sum(axis=1) - unknown_levels - self.has_onset, 0)
        offsets = int(self.present.any(axis=0).sum()) - 1 if self.has_onset else 0
        return int(by_step.sum()) - offsets + (self.total is not None)


class Noise:
    """Each step's unknowns, the demand level and then the tank levels, are part of it. A free one has a wide spread."""

    def __init__(self, evidence: Evidence, linear: Linearisation) -> None:
        self._present = present = evidence.present.ravel()
        run, sensors = linear.run, evidence.sensors
        network = run.network
        sources = np.eye(network.node_count - network.junction_count)[network.tank_nodes - network.junction_count]
        factors = np.array([instant.demand_factor for instant in evidence.instants])[:, None]
        changes = [linear.respond(outflow=run.delivered / factors), *(linear.respond(source_head=s) for s in sources)]
        self.slopes = np.stack([changes_at(sensors, change) for change in changes], axis=2)  # step, sensor, unknown
        self._variance = np.column_stack([np.full(len(run), float(evidence.has_onset)), evidence.level_sigma_m]) ** 2
        spread = self.slopes * self._variance[:, None, :]
        covariance = block_diag(*(spread @ self.slopes.transpose(0, 2, 1)))
        residual = np.nan_to_num(evidence.values - would_read(sensors, run))
        if evidence.has_onset:
            # An offset for each sensor, the same at all times, is what takes the model's own error out.
            offset = 3 * np.abs(residual).max(axis=0) + 10 * np.nanmax(evidence.sigma, axis=0)
            covariance += np.kron(np.ones((len(run), len(run))), np.diag(offset**2))

        if evidence.roughness_error:
            loss = np.sign(run.flow) * pipe_loss(network, run.flow)[0] * _LOSS_PER_ROUGHNESS[network.settings.headloss]
            by_pipe = np.stack([signature(each, linear).head_loss * loss for each in sensors], axis=1)
            by_pipe = evidence.roughness_error * by_pipe.reshape(len(present), -1)
            covariance += by_pipe @ by_pipe.T
        parts = _random_parts(evidence, linear)
        if evidence.has_onset:
            # With offsets of their own after the onset, the leaks cannot pass for noise.
            after = np.kron(np.outer(evidence.leaking, evidence.leaking), np.diag(offset**2))
            nearness = np.repeat(np.abs(np.arange(len(run)) - np.argmax(evidence.leaking) + 0.5), len(sensors))
            rows = np.flatnonzero(present)[np.argsort(nearness[present], kind="stable")[:_MOST_JUDGED]]
            _judge(parts, covariance + after, residual.ravel(), rows)
        covariance += sum(part.scale * part.covariance for part in parts)
        self.sigma = evidence.sigma * np.sqrt([parts[each.is_flow].scale for each in sensors])
        covariance += np.diag(1e-13 * np.diag(covariance))  # against rounding, where one part dwarfs the others
        self._root = cholesky(covariance[np.ix_(present, present)], lower=True)

    def whitened(self, values: Floats) -> Floats:
        """From values by step and sensor, and by anything further, to independent ones of unit variance."""
        rows = values.reshape(len(self._present), *values.shape[2:])[self._present]
        return solve_triangular(self._root, rows, lower=True, check_finite=False)

    def unknowns(self, whitened_residual: Floats) -> Floats:
        """By step: the likeliest departures of the demand level and the tank levels from what was assumed."""
        pull = np.zeros(len(self._present))
        pull[self._present] = solve_triangular(self._root.T, whitened_residual[: len(self._root)])
        return self._variance * np.einsum("tsu,ts->tu", self.slopes, pull.reshape(self.slopes.shape[:2]))


@dataclass(eq=False)
class _Part:
    covariance: Floats
    is_judged: bool
    scale: float = 1.0


def _random_parts(evidence: Evidence, linear: Linearisation) -> list[_Part]:
    """The noise of the loggers, of the meters, and then of the demands."""
    sensors, demand = evidence.sensors, np.maximum(linear.run.delivered, 0.0)
    is_flow = np.array([each.is_flow for each in sensors])
    parts = [
        _Part(np.diag((np.nan_to_num(evidence.sigma) * (is_flow == flows)).ravel() ** 2), not stated)
        for flows, stated in zip((False, True), evidence.sigma_is_stated, strict=True)
    ]
    is_judged = evidence.has_onset and evidence.demand_error is None
    if not is_judged and not evidence.demand_error:
        return parts
    outflow = np.stack([signature(each, linear).outflow for each in sensors], axis=1)
    time_s = linear.run.time_s
    passing, lasting = np.eye(len(time_s)), np.exp(-np.abs(time_s[:, None] - time_s) / _MEMORY_S)
    # One large consumer varies with its demand; many small ones together with its root.
    spreads = [demand, np.sqrt(demand * demand.sum() / max(np.count_nonzero(demand), 1))] if is_judged else [demand]
    for spread in spreads:
        rows = ((evidence.demand_error or _FIRST_DEMAND_ERROR) * outflow * spread[:, None]).reshape(-1, demand.shape[1])
        together = rows @ rows.T
        for in_time in (passing, lasting) if is_judged else (passing,):
            parts.append(_Part(together * np.kron(in_time, np.ones((len(sensors),) * 2)), is_judged))
    return parts


def _judge(parts: list[_Part], known: Floats, residual: Floats, rows: Ints) -> None:
    """Scales the parts to the greatest likelihood. A weak prior keeps them as they are where the readings say nothing."""
    block = np.ix_(rows, rows)
    known, blocks = known[block], [part.covariance[block] for part in parts]
    for _ in range(40 * any(part.is_judged for part in parts)):
        total = known + sum(part.scale * each for part, each in zip(parts, blocks, strict=True))
        inverse = cho_solve((cholesky(total, lower=True), True), np.eye(len(rows)))
        pull = inverse @ residual[rows]
        for part, each in zip(parts, blocks, strict=True):
            if part.is_judged:
                seen, expected = part.scale * pull @ each @ pull, part.scale * (inverse * each).sum()
                part.scale *= ((seen + _PRIOR / part.scale) / (expected + _PRIOR)) ** 0.5
