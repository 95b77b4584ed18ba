"""How well a model gives the readings, and whether another gives them better."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.studies.calibrate.findings import FitScore
from pressure_tool.studies.calibrate.survey import Survey

BETTER_SHARE = 0.95  # a fit must leave less than this of the squared error
# Neither kind may get worse by more than this, however much better the other gets.
_WORSE_M = 0.01
_WORSE_FLOW_SHARE = 0.02  # of the flows
_LEAST_SQUARE = {True: 1e-3**2, False: 1e-6**2}  # by whether it is of heads: no reading is more exact


@dataclass(frozen=True, eq=False)
class Comparison:
    """One model beside the readings."""

    survey: Survey
    modelled: Floats  # by step and gauge

    @cached_property
    def errors(self) -> Floats:
        """Measured less modelled. Where the model has no water at a logger, it counts as having no pressure."""
        gauges, network = self.survey.gauges, self.survey.model.network
        is_head = [gauges[gauge].kind == "head" and gauges.is_logger[gauge] for gauge in range(len(gauges))]
        dry = [network.elevation_m[gauges[gauge].index] if each else 0.0 for gauge, each in enumerate(is_head)]
        return self.survey.values - np.where(np.isnan(self.modelled), dry, self.modelled)

    @cached_property
    def is_held_out(self) -> bool:
        survey = self.survey
        return bool((~np.isnan(survey.values[~survey.times.is_fitted][:, ~survey.gauges.is_tank])).any())

    @property
    def is_scored(self) -> Flags:
        """By step."""
        is_fitted = self.survey.times.is_fitted
        return ~is_fitted if self.is_held_out else is_fitted

    def scored_errors(self, gauges: Flags | int) -> Floats:
        errors = self.errors[self.is_scored][:, gauges]
        return errors[~np.isnan(errors)]

    def score(self, faulty: Collection[int]) -> FitScore:
        gauges = self.survey.gauges
        errors_m = self.scored_errors(gauges.is_logger)

        def percent_within(most_m: float) -> float | None:
            return 100 * float(np.mean(np.abs(errors_m) <= most_m)) if len(errors_m) else None

        return FitScore(
            held_out=self.is_held_out,
            readings=len(self.scored_errors(~gauges.is_tank)),
            mse_m2=float(np.mean(errors_m**2)) if len(errors_m) else None,
            rmse=root_mean_square(errors_m),
            bias=mean(errors_m),
            within_0_5_m_percent=percent_within(0.5),
            within_0_75_m_percent=percent_within(0.75),
            within_2_m_percent=percent_within(2.0),
            sound_rmse=root_mean_square(self.scored_errors(_but(gauges.is_logger, faulty))),
            flow_rmse=root_mean_square(self.scored_errors(gauges.is_meter)),
        )


def mean(errors: Floats) -> float | None:
    return float(errors.mean()) if len(errors) else None


def root_mean_square(errors: Floats) -> float | None:
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else None


def is_better(after: Comparison, before: Comparison, faulty: Collection[int]) -> bool:
    """At the sound sensors. The squared errors of pressures and of flows count by their geometric mean."""
    gauges = before.survey.gauges
    log_shares = []
    for are_heads, of_kind in ((True, gauges.is_logger), (False, gauges.is_meter)):
        errors = [side.scored_errors(_but(of_kind, faulty)) for side in (before, after)]
        if not all(map(len, errors)):
            continue
        old, new = (np.mean(each**2) + _LEAST_SQUARE[are_heads] for each in errors)
        leeway = _WORSE_M if are_heads else _WORSE_FLOW_SHARE * np.nanmean(np.abs(before.survey.values[:, of_kind]))
        if new**0.5 > old**0.5 + leeway:
            return False
        log_shares.append(np.log(new / old))
    return bool(log_shares and np.mean(log_shares) < np.log(BETTER_SHARE))


def _but(flags: Flags, left_out: Collection[int]) -> Flags:
    return flags & ~np.isin(np.arange(len(flags)), list(left_out))
