"""Seeded readings from plain EPANET, with no leak or one, and with sound sensors or one that is faulty."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pressure_tool
from tests.conftest import SAMPLES
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, with_leaks
from tests.plain_epanet import installed

NIGHT = (1, 2, 3, 4)
DAY = tuple(range(0, 24, 2))


@dataclass(frozen=True)
class Survey:
    """A network with its sensors, and the hours at which they are read."""

    network: Path
    loggers: tuple[str, ...]
    meters: tuple[str, ...]
    hours: tuple[int, ...]
    sigma_m: float
    sigma_lps: float
    leak_lps: tuple[float, float]
    tanks: tuple[str, ...] = ()
    onset_h: int | None = None


def surveys():
    grid = (SAMPLES / "poulakis.inp", ("4", "8", "11", "15", "19", "23", "28", "30"), ("1", "46"))
    town = (SAMPLES / "jowitt_xu_24h.inp", ("2", "6", "9", "13", "15", "18", "20", "22"), ("1", "3", "5"))
    hills = (SAMPLES / "two_zone.inp", ("H2", "H9", "H13", "H20", "L1", "L8", "L15", "L17"), ("P59", "P60"))
    l_town = (installed("L-TOWN"), tuple(L_TOWN_PRESSURES), tuple(L_TOWN_FLOWS))
    return {
        "grid, one instant": Survey(*grid, (0,), 0.01, 0.05, (1, 6)),
        "town, one night reading": Survey(*town, (3,), 0.005, 0.05, (3, 15)),
        "town, a night": Survey(*town, NIGHT, 0.01, 0.1, (3, 15)),
        "town, a day": Survey(*town, DAY, 0.02, 0.2, (3, 15)),
        "town, a day with --onset": Survey(*town, DAY, 0.02, 0.2, (3, 15), onset_h=12),
        "two zones, a night": Survey(*hills, NIGHT, 0.005, 0.02, (2, 10)),
        "L-TOWN, one instant": Survey(*l_town, (0,), 0.005, 0.05, (2, 6)),
        "L-TOWN, a night": Survey(*l_town, NIGHT, 0.005, 0.05, (2, 8), tanks=("T1",)),
    }


class Draw(NamedTuple):
    readings: str
    leak: str | None  # its junction
    faulty: str | None  # the sensor


def draw(survey, seed, is_faulty=False):
    """Odd seeds have a leak. A fault is an offset of 15 to 150 times the noise, or in a series, a stuck reading."""
    random = np.random.default_rng([seed, is_faulty])
    last_h = max(survey.hours)
    sound = with_leaks(survey.network, hours=last_h)
    leak = str(random.choice(sound.junctions)) if seed % 2 else None
    leaking = sound
    if leak:
        mean_pressure_m = sound.pressure[leak].mean()
        emitter = random.uniform(*survey.leak_lps) / mean_pressure_m**0.5 / _flow_unit_lps(survey.network)
        leaking = with_leaks(survey.network, emitters={leak: emitter}, hours=last_h)

    sensors = [*(("pressure", name) for name in survey.loggers), *(("flow", name) for name in survey.meters)]
    series = {sensor: _read(survey, sensor, sound, leaking, random) for sensor in sensors}
    faulty = None
    if is_faulty:
        sensor = sensors[random.integers(len(sensors))]
        _spoil(survey, series[sensor], _sigma(survey, sensor), random)
        faulty = sensor[1]
    series |= {("level", name): _read(survey, ("level", name), sound, leaking, random) for name in survey.tanks}

    lines = ["time,id,kind,value,sigma,unit"]
    for (kind, name), values in series.items():
        unit = "L/s" if kind == "flow" else "m"
        sigma = _sigma(survey, (kind, name))
        lines += [
            f"{hour},{name},{kind},{value:.5f},{sigma},{unit}" for hour, value in zip(survey.hours, values, strict=True)
        ]
    return Draw("\n".join(lines) + "\n", leak, faulty)


def _flow_unit_lps(network):
    return 1 / 3.6 if network.name == "L-TOWN.inp" else 1.0


def _sigma(survey, sensor):
    return survey.sigma_lps if sensor[0] == "flow" else survey.sigma_m


def _read(survey, sensor, sound, leaking, random):
    kind, name = sensor
    values = []
    for hour in survey.hours:
        plain = sound if hour < (survey.onset_h or 0) else leaking
        step = int(np.flatnonzero(plain.time_s == hour * 3600)[0])
        values.append(1000 * plain.flow[name][step] if kind == "flow" else plain.pressure[name][step])
    return np.array(values) + random.normal(0, _sigma(survey, sensor), len(values))


def _spoil(survey, values, sigma, random):
    """A reading that would hardly have moved cannot be seen to stick, so it gets an offset."""
    spoilt = np.array(survey.hours) >= (survey.onset_h or 0)
    if random.random() < 0.5 and np.abs(values[spoilt] - values[0]).max() > 15 * sigma:
        values[spoilt] = values[0]
    else:
        values[spoilt] += random.choice([-1, 1]) * sigma * 15 * 10 ** random.random()


def located(survey, readings, folder):
    """The summary of locate-leaks."""
    path = folder / "readings.csv"
    path.write_text(readings)
    onset = {} if survey.onset_h is None else {"onset": str(survey.onset_h)}
    return pressure_tool.locate_leaks(survey.network, readings=path, jobs=1, **onset).summary
