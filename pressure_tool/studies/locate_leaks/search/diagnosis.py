"""All that a fit tells a crew: the leaks, the doubts about them, and what to check or measure next."""

from collections.abc import Callable
from dataclasses import dataclass

from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.readings import PressureAndFlow
from pressure_tool.search.leaks.alternatives import Shortlist
from pressure_tool.search.leaks.centring import centred
from pressure_tool.search.leaks.estimates import LeakEstimate, estimate_leaks
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.studies.locate_leaks.search.faulty_sensor import Blame, Suspect, suspect_sensor
from pressure_tool.studies.locate_leaks.search.next_sensor import SensorAdvice, next_sensor


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnosis:
    """The shortlist rests on the sensors that are trusted, and `estimate` is judged on all of them."""

    shortlist: Shortlist
    leaks: list[LeakEstimate]  # largest first
    trusted_fit: bool  # whether they explain the trusted sensors' readings within the noise
    most_misfit: float  # with which they would
    estimate: Trial
    degrees_of_freedom: int  # of its misfit
    suspect: Suspect | None  # there is always one where a complete search finds no fit
    next_sensor: SensorAdvice | None  # None where only one explanation fits

    @property
    def sensor_left_out(self) -> Sensor | None:
        return self.suspect.sensor if self.suspect and self.suspect.blame is Blame.FAULTY else None

    @property
    def fits(self) -> bool:
        """Whether the leaks explain every reading."""
        return self.trusted_fit and self.sensor_left_out is None

    @property
    def suspect_id(self) -> str | None:
        return self.suspect.sensor.id if self.suspect else None


def diagnose(
    fit: LeakFit,
    explain: Callable[[LeakFit], Shortlist],
    leaks_asked: int | None,
    default_sigma: PressureAndFlow[float],
) -> Diagnosis:
    """`explain` finds the leaks. `default_sigma` is the noise of a further sensor, if none of its kind is in use."""
    trusted = fit
    shortlist = explain(fit)
    # Leaks that were not found in the time might have cleared any sensor.
    suspect = None if fit.time_budget.was_cut_short else suspect_sensor(fit, shortlist.estimate, leaks_asked)
    if suspect and suspect.fit_without:
        trusted = suspect.fit_without
        shortlist = explain(trusted)

    shortlist = centred(trusted, shortlist)
    estimate = shortlist.estimate
    return Diagnosis(
        shortlist=shortlist,
        leaks=estimate_leaks(fit.network, shortlist, fit.evidence.has_onset),
        trusted_fit=trusted.fits(estimate),
        most_misfit=trusted.most_misfit(estimate),
        estimate=fit.judged(estimate),
        degrees_of_freedom=fit.degrees_of_freedom(estimate),
        suspect=suspect,
        next_sensor=next_sensor(trusted, shortlist, default_sigma),
    )
