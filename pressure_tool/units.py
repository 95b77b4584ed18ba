"""Quantities with units. Inside the program all is SI: m, m³/s, s, and pressure as metres of head."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from pressure_tool.errors import InputError

Kind = Literal["pressure", "flow", "length", "diameter", "velocity"]
System = Literal["si", "us"]

FOOT = 0.3048
INCH = 0.0254
MILLIMETRE = 1e-3
LITRE = 1e-3
MINUTE = 60
HOUR = 3600
DAY = 86400
HOURS_PER_DAY = 24
DAYS_PER_YEAR = 365
GALLON = 0.003785411784
WATER_WEIGHT_KN_PER_M3 = 9.81
PSI = FOOT / 0.4333  # EPANET's own rounded factors, so that settings mean the same to both of us

_US_FLOWS = {
    "cfs": FOOT**3,
    "gpm": GALLON / 60,
    "mgd": 1e6 * GALLON / DAY,
    "imgd": 4546.09 / DAY,
    "afd": 43560 * FOOT**3 / DAY,
}
_SI_FLOWS = {"lps": 1e-3, "lpm": 1e-3 / 60, "mld": 1e3 / DAY, "cmh": 1 / HOUR, "cmd": 1 / DAY, "cms": 1.0}
FLOW_UNITS = _US_FLOWS | _SI_FLOWS
_FORCE_UNITS = {"psi": PSI, "kpa": PSI / 6.895, "bar": PSI / 0.068948}
_FACTORS: dict[Kind, dict[str, float]] = {
    "pressure": {"m": 1.0, "ft": FOOT} | _FORCE_UNITS,
    "flow": FLOW_UNITS,
    "length": {"m": 1.0, "km": 1e3, "ft": FOOT, "mi": 5280 * FOOT},
    "diameter": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": INCH, "ft": FOOT},
    "velocity": {"m/s": 1.0, "ft/s": FOOT},
}
_SPELLINGS = {
    "m": "meter meters metre metres mh2o mwc mca",
    "ft": "feet foot",
    "in": 'inch inches "',
    "psi": "psig",
    "bar": "bars barg",
    "lps": "l/s l/sec ls l_s",
    "lpm": "l/min",
    "cmh": "m3/h m3/hr m3h m3_h m3_per_h",
    "cmd": "m3/d m3/day m3d m3_per_day",
    "cms": "m3/s m3s",
    "mld": "ml/d",
    "gpm": "gal/min",
    "cfs": "ft3/s",
    "m/s": "mps m_per_s",
    "ft/s": "fps ft_per_s",
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)


def canonical(unit: str) -> str:
    plain = unit.strip().lower().replace(" ", "").replace("³", "3").replace("^", "")
    return _CANONICAL.get(plain, plain)


def is_unit(unit: str, kind: Kind | None = None) -> bool:
    return any(canonical(unit) in factors for name, factors in _FACTORS.items() if kind in (None, name))


@dataclass(frozen=True)
class FileUnits:
    """The units of one network file: what a bare number means."""

    flow: str = "gpm"
    pressure: str = "psi"
    specific_gravity: float = 1.0

    @property
    def system(self) -> System:
        return "us" if self.flow in _US_FLOWS else "si"

    def name(self, kind: Kind) -> str:
        us = self.system == "us"
        return {
            "flow": self.flow,
            "pressure": self.pressure,
            "length": "ft" if us else "m",
            "diameter": "in" if us else "mm",
            "velocity": "ft/s" if us else "m/s",
        }[kind]

    def factor(self, kind: Kind, unit: str = "") -> float:
        """The SI value of one `unit`; without a unit, of the file's own."""
        name = canonical(unit) or self.name(kind)
        return _FACTORS[kind][name] / (self.specific_gravity if name in _FORCE_UNITS else 1.0)

    def emitter_factor(self, exponent: float) -> float:
        """EPANET 2.3 reads emitters per m^n or psi^n, whatever the pressure units."""
        return self.factor("flow") / self.factor("pressure", "psi" if self.system == "us" else "m") ** exponent

    def parse(self, value: float | str, kind: Kind, option: str) -> float:
        """A user's quantity, such as 20, "20m" or "2 bar", in SI."""
        match = _QUANTITY.fullmatch(str(value))
        if not match or (match[2] and not is_unit(match[2], kind)) or not math.isfinite(float(match[1])):
            raise InputError(
                f"{option}: '{value}' is not a {kind}. Give a number in the file's units ({self.name(kind)}), "
                f"or end it with one of: {', '.join(_FACTORS[kind])}."
            )
        return float(match[1]) * self.factor(kind, match[2])

    def positive(self, value: float | str, kind: Kind, option: str) -> float:
        quantity = self.parse(value, kind, option)
        if quantity <= 0:
            raise InputError(f"{option}: '{value}' is not above zero. Give a positive {kind}.")
        return quantity


def parse_share(value: float | str, option: str) -> float:
    """A fraction, from "25%" or 0.25."""
    match = _QUANTITY.fullmatch(str(value))
    if match and match[2] in ("", "%"):
        share = float(match[1]) / (100 if match[2] else 1)
        if 0 <= share <= 1:
            return share
    raise InputError(f"{option}: '{value}' is not a share. Give a percentage such as 25%, or a fraction such as 0.25.")


Measure = Literal["pressure", "head", "length", "diameter", "flow", "velocity", "volume", "daily", "yearly"]
# The ending of a column's name, the label in prose, and the SI value of one unit.
_DISPLAY: dict[Measure, tuple[tuple[str, str, float], tuple[str, str, float]]] = {
    "pressure": (("m", "m", 1.0), ("psi", "psi", PSI)),
    "head": (("m", "m", 1.0), ("ft", "ft", FOOT)),
    "length": (("m", "m", 1.0), ("ft", "ft", FOOT)),
    "diameter": (("mm", "mm", 1e-3), ("in", "in", INCH)),
    "flow": (("lps", "L/s", 1e-3), ("gpm", "gpm", GALLON / 60)),
    "velocity": (("m_per_s", "m/s", 1.0), ("ft_per_s", "ft/s", FOOT)),
    "volume": (("m3", "m³", 1.0), ("gal", "gal", GALLON)),
    "daily": (("m3_per_day", "m³/day", 1.0), ("gal_per_day", "gal/day", GALLON)),
    "yearly": (("m3_per_year", "m³/year", 1.0), ("gal_per_year", "gal/year", GALLON)),
}


@dataclass(frozen=True)
class Display:
    """The units in which results are shown. Daily and yearly amounts come in as m³."""

    system: System = "si"
    specific_gravity: float = 1.0

    def suffix(self, measure: Measure) -> str:
        return _DISPLAY[measure][self.system == "us"][0]

    def label(self, measure: Measure) -> str:
        return _DISPLAY[measure][self.system == "us"][1]

    def factor(self, measure: Measure) -> float:
        suffix, _, factor = _DISPLAY[measure][self.system == "us"]
        return factor / (self.specific_gravity if suffix == "psi" else 1.0)

    def show(self, value: float, measure: Measure) -> str:
        return f"{readable(value / self.factor(measure))} {self.label(measure)}"


def readable(number: float) -> str:
    """A number with as many decimals as a reader needs."""
    decimals = 0 if abs(number) >= 1e4 else 1 if abs(number) >= 100 else 2
    text = f"{round(number, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def clock(seconds: float) -> str:
    """A time as h:mm, with seconds only where it has some."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
