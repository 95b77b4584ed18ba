"""parameters.csv: each value before and after, and how well the readings determine it."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from pressure_tool.arrays import Floats
from pressure_tool.studies.calibrate.findings import ParameterRow
from pressure_tool.studies.calibrate.logged_inlets import logged_heads_m
from pressure_tool.studies.calibrate.outcome import Outcome
from pressure_tool.studies.calibrate.search.doubts import Doubt, WrongSensor
from pressure_tool.studies.calibrate.search.inlets import own_value_m
from pressure_tool.studies.calibrate.search.linear_model import DETERMINED_SHARE
from pressure_tool.studies.calibrate.search.unknowns import Part, Throttle
from pressure_tool.units import DAY, Display, clock

_UNFITTED_DEMAND_ERROR = 0.1  # as a share. Roughness takes it up, so it belongs in the standard errors
LEAK_COEFFICIENT = "leak coefficient"
OF_EACH_CONSUMER = "consumer factor"
OF_EACH_HOUR = "pattern factor"
OF_EACH_LOGGER = "logger offset"
_ROUGHNESS_UNITS = {("H-W", "si"): "C", ("H-W", "us"): "C", ("D-W", "si"): "mm", ("D-W", "us"): "millifeet"}


class Parameters:
    """Where the fit is not written, each value stays as it was, and has no standard error."""

    def __init__(self, outcome: Outcome, display: Display) -> None:
        calibration = outcome.calibration
        self._calibration = calibration
        self._unknowns = calibration.problem.unknowns
        self._network = self._unknowns.network
        self._values = calibration.fit.values
        self._linear = calibration.in_full.linear
        if Part.DEMAND not in self._values.of:
            self._linear = self._linear.with_deviation(Doubt.DEMAND_LEVEL, _UNFITTED_DEMAND_ERROR)
        self._is_written = outcome.has_fit
        self._has_logged_heads = outcome.is_improved
        self._head_unit = display.label("head")
        self._metres = display.factor("head")

    def rows(self) -> list[ParameterRow]:
        of_the_model = [*self._throttles(), *self._inlets(), *self._leakage(), *self._demand(), *self._roughness()]
        fitted = map(self._as_written, [*of_the_model, *self._consumers(), *self._pattern()])
        return [*(self._logged_inlets() if self._has_logged_heads else ()), *fitted, *self._sensors()]

    def error_of(self, key: Hashable) -> tuple[float, bool]:
        """Of a single unknown, and whether that determines it."""
        return self._linear.standard_error(key), self._linear.is_determined(key)

    def _as_written(self, row: ParameterRow) -> ParameterRow:
        return row if self._is_written else replace(row, after=row.before, standard_error=None, determined=False)

    def _roughness(self) -> Iterator[ParameterRow]:
        """The mean of each group, by length."""
        if Part.EACH_PIPE not in self._values.of:
            return
        network, unknowns = self._network, self._unknowns
        pipes, group_of, names = unknowns.groups
        shares = network.length_m[pipes] / np.bincount(group_of, network.length_m[pipes])[group_of]
        slopes = shares * unknowns.roughness.slopes(unknowns.smoothing(self._values))
        of_groups = np.bincount(group_of, slopes)
        groups = np.arange(len(names))
        sums: Mapping[Hashable, Floats | csr_array] = {
            Part.ALL_PIPES: of_groups[:, None],
            Part.GROUPS: csr_array((of_groups, (groups, groups))),
            Part.EACH_PIPE: csr_array((slopes, (group_of, np.arange(len(pipes))))),
        }
        priors, errors = self._linear.standard_errors(sums)

        unit = _ROUGHNESS_UNITS.get((network.settings.headloss, network.units.system), "n")
        before = np.bincount(group_of, shares * network.roughness[pipes])
        after = np.bincount(group_of, shares * unknowns.written_roughness(self._values))
        for group, name in enumerate(names):
            values = np.array([before[group], after[group], errors[group]]) / network.roughness_unit
            yield _row("roughness", name, unit, *values, determined=errors[group] <= DETERMINED_SHARE * priors[group])

    def _throttles(self) -> Iterator[ParameterRow]:
        for link, added in self._values.throttles.items():
            name, own = self._network.link_ids[link], self._network.loss_coefficient(link)
            if link in self._values.shut:
                yield _row("loss coefficient", name, "shut", own, None, None, determined=True)
            else:
                log_error, determined = self.error_of(Throttle(link))
                yield _row("loss coefficient", name, "", own, own + added, added * log_error, determined=determined)

    def _inlets(self) -> Iterator[ParameterRow]:
        for inlet in self._values.inlets:
            own_m = own_value_m(self._network, inlet)
            error_m, determined = self.error_of(inlet)
            values = np.array([own_m, own_m + self._values.single(inlet), error_m]) / self._metres
            name = "inlet head" if inlet.link is None else "PRV setting"
            yield _row(name, inlet.id, self._head_unit, *values, determined=determined)

    def _logged_inlets(self) -> Iterator[ParameterRow]:
        for node, heads_m in logged_heads_m(self._calibration.problem.bins.survey).items():
            before, after = (each.mean() / self._metres for each in (self._network.reservoir_head_m(node), heads_m))
            yield _row(
                "inlet head", self._network.node_ids[node], self._head_unit, before, after, None, determined=True
            )

    def _leakage(self) -> Iterator[ParameterRow]:
        if Part.LEAKAGE not in self._linear.components:
            return
        background = self._unknowns.background
        exponent_change = self._values.single(Part.EXPONENT)
        per_flow = background.coefficient_per_flow(exponent_change)
        before = background.own_flow * background.coefficient_per_flow(0.0)
        after = max(background.own_flow + self._values.single(Part.LEAKAGE), 0.0) * per_flow
        error, determined = self.error_of(Part.LEAKAGE)
        yield _row(LEAK_COEFFICIENT, "", "m³/s per m per m^n", before, after, error * per_flow, determined=determined)

        if Part.LEAKAGE in self._values.of and Part.EXPONENT in self._linear.components:
            error, _ = self.error_of(Part.EXPONENT)
            exponents = (background.own_exponent, background.exponent(exponent_change))
            yield _row("leak exponent", "", "", *exponents, error, determined=Part.EXPONENT in self._values.of)

    def _demand(self) -> Iterator[ParameterRow]:
        if Part.DEMAND in self._values.of:
            before = self._network.settings.demand_multiplier
            after = before * math.exp(self._values.single(Part.DEMAND))
            log_error, determined = self.error_of(Part.DEMAND)
            yield _row("demand multiplier", "", "", before, after, after * log_error, determined=determined)

    def _consumers(self) -> Iterator[ParameterRow]:
        if Part.CONSUMERS not in self._values.of:
            return
        junctions = self._unknowns.consumers
        priors, log_errors = self._linear.standard_errors({Part.CONSUMERS: np.eye(len(junctions))})
        factors = np.exp(self._values.of[Part.CONSUMERS])
        for junction, factor, prior, log_error in zip(junctions, factors, priors, log_errors, strict=True):
            name, determined = self._network.node_ids[junction], log_error <= DETERMINED_SHARE * prior
            yield _row(OF_EACH_CONSUMER, name, "", 1.0, factor, factor * log_error, determined=determined)

    def _pattern(self) -> Iterator[ParameterRow]:
        if Part.PATTERN not in self._values.of:
            return
        unknowns, settings = self._unknowns, self._network.settings
        priors, log_errors = self._linear.standard_errors({Part.PATTERN: unknowns.pattern_basis})
        for slot, factor in enumerate(np.exp(unknowns.log_pattern(self._values))):
            start = clock((slot * unknowns.slot_s - settings.pattern_start_s + settings.start_clock_s) % DAY)
            determined = log_errors[slot] <= DETERMINED_SHARE * priors[slot]
            yield _row(OF_EACH_HOUR, start, "", 1.0, factor, factor * log_errors[slot], determined=determined)

    def _sensors(self) -> Iterator[ParameterRow]:
        """These are not written into the model."""
        linear = self._calibration.fit.linear
        gauges = self._calibration.problem.bins.survey.gauges
        loggers = np.flatnonzero(gauges.is_logger).tolist()
        for gauge in loggers if Doubt.OFFSETS in linear.components else ():
            sums: dict[Hashable, Floats] = {Doubt.OFFSETS: np.equal(loggers, gauge).astype(float)[None]}
            if gauge in self._values.offset:
                sums[WrongSensor(gauge)] = np.ones((1, 1))
            offset_m = sum(float(weights[0] @ linear.mean(key)) for key, weights in sums.items())
            (prior_m,), (error_m,) = linear.standard_errors(sums)
            values = np.array([0.0, offset_m, error_m]) / self._metres
            determined = error_m <= DETERMINED_SHARE * prior_m
            yield _row(OF_EACH_LOGGER, gauges[gauge].id, self._head_unit, *values, determined=determined)


def _row(
    parameter: str, name: str, unit: str, before: float, after: float | None, error: float | None, *, determined: object
) -> ParameterRow:
    return ParameterRow(
        parameter=parameter,
        id=name,
        unit=unit,
        before=before,
        after=after,
        standard_error=error,
        determined=bool(determined),
    )
