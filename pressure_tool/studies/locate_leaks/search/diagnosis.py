"""All that a fit tells a crew: the leaks, the doubts about them, and what to check or measure next."""

from dataclasses import dataclass

from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.readings import PressureAndFlow
from pressure_tool.studies.locate_leaks.search.alternatives import Shortlist
from pressure_tool.studies.locate_leaks.search.estimates import LeakEstimate, estimate_leaks
from pressure_tool.studies.locate_leaks.search.faulty_sensor import suspect_sensor
from pressure_tool.studies.locate_leaks.search.fit import LeakFit
from pressure_tool.studies.locate_leaks.search.next_sensor import SensorAdvice, next_sensor


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnosis:
    shortlist: Shortlist
    leaks: list[LeakEstimate]  # largest first
    fits: bool  # whether they explain the readings within the noise
    degrees_of_freedom: int  # of their misfit
    suspect_sensor: Sensor | None  # there is always one where nothing fits
    next_sensor: SensorAdvice | None  # None where only one explanation fits

    @property
    def suspect_id(self) -> str | None:
        return self.suspect_sensor.id if self.suspect_sensor else None


def diagnose(fit: LeakFit, shortlist: Shortlist, default_sigma: PressureAndFlow[float]) -> Diagnosis:
    """`default_sigma` is the noise of a further sensor, if none of its kind is in use."""
    estimate = shortlist.estimate
    return Diagnosis(
        shortlist=shortlist,
        leaks=estimate_leaks(fit.network, shortlist, fit.evidence.has_onset),
        fits=fit.fits(estimate),
        degrees_of_freedom=fit.degrees_of_freedom(estimate),
        suspect_sensor=suspect_sensor(fit, estimate),
        next_sensor=next_sensor(fit, shortlist, default_sigma),
    )
