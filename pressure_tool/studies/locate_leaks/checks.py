"""Readings that cannot be what they claim: too few, in the wrong unit, or from a sensor that is off."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError, counted, listing
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.studies.locate_leaks.conditions import Conditions
from pressure_tool.studies.locate_leaks.search.fit import LeakFit, Point
from pressure_tool.units import Kind

_LIKELY_UNITS: dict[Kind, tuple[str, ...]] = {
    "pressure": ("m", "bar", "psi", "kpa", "ft"),
    "flow": ("lps", "cmh", "gpm", "cms", "cmd", "lpm"),
}


def most_leaks(conditions: Conditions, asked: int | None, name: str) -> int:
    """Sizing n leaks takes n numbers, and telling their places from others at least one more."""
    evidence = conditions.evidence
    sensors = len(evidence.sensors)
    most = min(evidence.freedom, sensors + (evidence.total is not None) - evidence.has_onset) - 1 if sensors else 0
    if most < (asked or 1):
        remedy = (
            "Add sensors"
            + (", ask for fewer --leaks" if most > 0 else "")
            + ("" if evidence.total else ", or give --total")
        )
        raise InputError(
            f"{name}: too few readings. {counted(sensors, 'pressure or flow sensor')} cannot place "
            f"{counted(asked or 1, 'leak')}: that takes at least {sensors + (asked or 1) - most}. {remedy}."
        )
    return most


def check_supplied(conditions: Conditions, run: Run, name: str) -> None:
    evidence = conditions.evidence
    dry = (np.isnan(would_read(evidence.sensors, run)) & evidence.present).any(axis=0)
    if dry.any():
        raise InputError(
            f"{name}: in the model, {listing(evidence.sensors[place].id for place in np.flatnonzero(dry))} is cut off "
            "from every source. Open its supply in the model, or leave the sensor out."
        )


def check_units(conditions: Conditions, run: Run, name: str, kind: Kind) -> None:
    """Refuses readings that are far from the model's, yet close to them in another unit."""
    evidence, network = conditions.evidence, run.network
    places = [place for place, sensor in enumerate(evidence.sensors) if sensor.is_flow == (kind == "flow")]
    if not places:
        return
    modelled = np.where(evidence.present, would_read(evidence.sensors, run), np.nan)
    rows = ~evidence.leaking if evidence.has_onset else evidence.leaking
    read, expected = (np.nanmean(values[rows][:, places], axis=0) for values in (evidence.values, modelled))
    sizable = np.abs(expected) > (2.0 if kind == "pressure" else 5 * np.nanmax(evidence.sigma[:, places], axis=0))
    ratio = read / np.where(sizable, expected, np.inf)
    used = np.array([network.units.factor(kind, conditions.units[place]) for place in places])
    slips = {f"in {unit}": ratio * network.units.factor(kind, unit) / used for unit in _LIKELY_UNITS[kind]}
    if kind == "flow":
        slips["measured against the direction in which the link is drawn"] = -ratio
    else:
        ground = np.array([network.elevation_m[evidence.sensors[place].index] for place in places])
        slips["heads, not pressures"] = (read - ground) / np.where(sizable, expected, np.inf)
        slips["pressures, not heads"] = (read + ground) / np.where(sizable, expected, np.inf)
    # A leak can take a good part of the pressure away, but it cannot add any.
    suspect = sizable & ((ratio > 1.3) | (ratio < 0.35))
    if sizable.sum() >= 3 and np.ptp(ratio[sizable]) < 0.03 and ratio[sizable].max() < 0.75:
        suspect = sizable
    if not suspect.any():
        return
    slip = min(slips, key=lambda each: float(np.abs(slips[each][suspect] - 1).max()))
    if np.abs(slips[slip][suspect] - 1).max() < (0.25 if suspect.sum() == sizable.sum() else 0.1):
        first = int(np.argmax(suspect))
        unit = conditions.units[places[first]]
        raise InputError(
            f"{name}: the readings of {listing(evidence.sensors[places[at]].id for at in np.flatnonzero(suspect))} seem to be "
            f"{slip}. They were read in {unit}: the first is {read[first] / used[first]:.4g} where the model has "
            f"{expected[first] / used[first]:.4g}. Correct them, or state the unit in a 'unit' column or in the heading, as in 'J1 (bar)'."
        )


def worst_sensor(fit: LeakFit, best: Point) -> tuple[int, bool]:
    """The sensor whose loss helps most, and whether its being off is a simpler explanation than these leaks."""
    evidence = fit.evidence
    columns = fit.columns(best.run)

    def alone(place: int) -> Floats:
        """A constant error of one sensor while the leaks run."""
        error = np.zeros(evidence.values.shape)
        error[evidence.leaking, place] = 1.0
        whitened = np.pad(fit.noise.whitened(error), (0, evidence.total is not None))
        return whitened / np.linalg.norm(whitened)

    errors = np.array([alone(place) for place in range(len(evidence.sensors))])
    suspects = {
        int(place) for point in (best, fit.no_leak) for place in np.argsort(-np.abs(errors @ point.residual))[:2]
    }
    scores = {}
    for place in sorted(suspects):
        model = fit.linear_model(best, columns, errors[place][:, None])
        scores[place] = fit.no_leak.misfit - (errors[place] @ fit.no_leak.residual) ** 2
        for count in range(1, min(len(best.nodes), 2, evidence.freedom - 3) + 1):
            scores[place] = min(
                scores[place], model.best(count, 5).misfit.min(initial=np.inf) + count * fit.price_of_a_leak
            )
    worst = min(scores, key=lambda place: scores[place])
    return worst, bool(scores[worst] + fit.price_of_a_leak < best.misfit + len(best.nodes) * fit.price_of_a_leak)
