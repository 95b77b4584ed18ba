"""Quantities with units. Inside the program all is SI: m, m³/s, s, and pressure as metres of head."""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pressure_tool.errors import InputError

Kind = Literal["pressure", "flow", "length", "diameter", "velocity"]
System = Literal["si", "us"]

# Lengths, in metres.
MILLIMETRE = 1e-3
CENTIMETRE = 1e-2
KILOMETRE = 1e3
INCH = 0.0254
FOOT = 0.3048
MILE = 5280 * FOOT

# Volumes, in m³.
LITRE = 1e-3
GALLON = 0.003785411784  # the US gallon of 231 cubic inches
_MEGALITRE = 1e3
_MILLION_GALLONS = 1e6 * GALLON
_MILLION_IMPERIAL_GALLONS = 4546.09
_ACRE_FOOT = 43560 * FOOT**3

# Times, in seconds.
MINUTE = 60
HOUR = 3600
DAY = 86400

MINUTES_PER_HOUR = 60
HOURS_PER_HALF_DAY = 12
HOURS_PER_DAY = 24
DAYS_PER_YEAR = 365

GRAVITY_M_PER_S2 = 9.81
WATER_WEIGHT_KN_PER_M3 = 9.81

# Pressures, in metres of water. The factors are EPANET's own rounded ones, so that a setting means the same to both.
_PSI_PER_FOOT = 0.4333
_KPA_PER_PSI = 6.895
_BAR_PER_PSI = 0.068948
PSI = FOOT / _PSI_PER_FOOT

# By the canonical name of a unit: its value in SI. Flows have EPANET's names.
_US_FLOWS = {
    "cfs": FOOT**3,
    "gpm": GALLON / MINUTE,
    "mgd": _MILLION_GALLONS / DAY,
    "imgd": _MILLION_IMPERIAL_GALLONS / DAY,
    "afd": _ACRE_FOOT / DAY,
}
_SI_FLOWS = {
    "lps": LITRE,
    "lpm": LITRE / MINUTE,
    "mld": _MEGALITRE / DAY,
    "cmh": 1 / HOUR,
    "cmd": 1 / DAY,
    "cms": 1.0,
}
FLOW_UNITS = _US_FLOWS | _SI_FLOWS
_HEAD_UNITS = {"m": 1.0, "ft": FOOT}
# The head that one of these stands for depends on the weight of the fluid.
_FORCE_UNITS = {
    "psi": PSI,
    "kpa": PSI / _KPA_PER_PSI,
    "bar": PSI / _BAR_PER_PSI,
    "mbar": PSI / _BAR_PER_PSI / 1e3,
    "mpa": PSI / _KPA_PER_PSI * 1e3,
    "kgf/cm2": 10.0,
}
_FACTORS: dict[Kind, dict[str, float]] = {
    "pressure": _HEAD_UNITS | _FORCE_UNITS,
    "flow": FLOW_UNITS | {"lph": LITRE / HOUR},
    "length": {"m": 1.0, "km": KILOMETRE, "ft": FOOT, "mi": MILE},
    "diameter": {"mm": MILLIMETRE, "cm": CENTIMETRE, "m": 1.0, "in": INCH, "ft": FOOT},
    "velocity": {"m/s": 1.0, "ft/s": FOOT},
}

_SELDOM_TYPED = ("mbar", "mpa", "kgf/cm2", "lph")  # loggers have them, and a message need not offer them

# A file names its units of flow and of pressure. The others follow from the system of its flow unit.
_IMPLIED_UNITS: dict[System, dict[Kind, str]] = {
    "si": {"length": "m", "diameter": "mm", "velocity": "m/s"},
    "us": {"length": "ft", "diameter": "in", "velocity": "ft/s"},
}

# Without spaces or points, in lower case.
_METRES_OF_WATER = (
    "mh2o mh20 mwc mwg mws mwk mvp mvs mce mca mcda mss msłw mhd mhead mwater mofwater mofhead m(h2o) мводст мвс "
    "metreshead metershead metresofhead metersofhead metresofwater metersofwater metreswater meterswater "
    "metresofwatercolumn metersofwatercolumn metresh2o metersh2o"
)
HEADS_ABOVE_DATUM = ("maod", "masl", "mamsl", "mahd", "msnm", "müm", "münn", "mnap", "mngf")
_SPELLINGS = {
    "m": "meter meters metre metres metro metros mètres м " + _METRES_OF_WATER + " " + " ".join(HEADS_ABOVE_DATUM),
    "ft": "feet foot fth2o ftwc ftwg fthead ftofwater feetofwater ftofhead feetofhead",
    "in": 'inch inches "',
    "psi": "psig",
    "kpa": "kpag kn/m2",
    "bar": "bars barg bar(g) бар",
    "mpa": "мпа",
    "kgf/cm2": "kg/cm2 кгс/см2",
    "lps": "l/s l/sec ls l_s ls-1 л/с litres/s liters/s litres/sec liters/sec litrespersecond literspersecond",
    "lpm": "l/min",
    "cmh": "m3/h m3/hr m3h m3_h m3_per_h m3h-1 м3/ч",
    "cmd": "m3/d m3/day m3d m3_per_day",
    "cms": "m3/s m3s",
    "lph": "l/h l/hr l_h",
    "mld": "ml/d ml/day",
    "gpm": "gal/min usgpm",
    "cfs": "ft3/s",
    "m/s": "mps m_per_s",
    "ft/s": "fps ft_per_s",
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_PLAIN_IN_UNITS = str.maketrans("³²₂", "322", " .^·")
_QUANTITY = re.compile(r"\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>.*?)\s*", re.ASCII)

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_TIME_SPELLINGS = {
    1: "s sec second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "w week weeks",
}
_SECONDS_BY_SPELLING = {"": HOUR} | {word: unit for unit, words in _TIME_SPELLINGS.items() for word in words.split()}


def canonical(unit: str) -> str:
    """Our own name for a unit as typed: "cmh" for "m³ / h". An unknown unit is only tidied."""
    plain = unit.strip().lower().translate(_PLAIN_IN_UNITS)
    return _CANONICAL.get(plain, plain)


def is_unit(unit: str, kind: Kind | None = None) -> bool:
    """Whether this spells a unit of that kind; without a kind, of any."""
    name = canonical(unit)
    if kind is None:
        return any(name in factors for factors in _FACTORS.values())
    return name in _FACTORS[kind]


@dataclass(frozen=True)
class FileUnits:
    """The units of one network file: what a bare number means. The defaults are EPANET's."""

    flow: str = "gpm"
    pressure: str = "psi"
    specific_gravity: float = 1.0

    @property
    def system(self) -> System:
        return "us" if self.flow in _US_FLOWS else "si"

    def name(self, kind: Kind) -> str:
        """The canonical name of the file's unit of this kind."""
        if kind == "flow":
            return self.flow
        if kind == "pressure":
            return self.pressure
        return _IMPLIED_UNITS[self.system][kind]

    def factor(self, kind: Kind, unit: str = "") -> float:
        """The SI value of one `unit`; without a unit, of the file's own."""
        name = canonical(unit) or self.name(kind)
        factor = _FACTORS[kind][name]
        if name in _FORCE_UNITS:
            return factor / self.specific_gravity
        return factor

    def emitter_factor(self, exponent: float) -> float:
        """From the file's emitter coefficients to m³/s per m^exponent.

        EPANET 2.3 reads emitters per m^n or psi^n, whatever the pressure units.
        """
        pressure_unit = "psi" if self.system == "us" else "m"
        return self.factor("flow") / self.factor("pressure", pressure_unit) ** exponent

    def parse(self, value: float | str, kind: Kind, option: str) -> float:
        """A user's quantity, such as 20, "20m" or "2 bar", in SI. `option` names it in a refusal."""
        match = _QUANTITY.fullmatch(str(value))
        if match:
            number = float(match["number"])
            unit = match["unit"]
            unit_fits = not unit or is_unit(unit, kind)
            if unit_fits and math.isfinite(number):
                return number * self.factor(kind, unit)

        raise InputError(
            f"{option}: '{value}' is not a {kind}. Give a number in the file's units ({self.name(kind)}), "
            f"or end it with one of: {', '.join(unit for unit in _FACTORS[kind] if unit not in _SELDOM_TYPED)}."
        )

    def positive(self, value: float | str, kind: Kind, option: str) -> float:
        """As `parse`, for a quantity that must be above zero."""
        quantity = self.parse(value, kind, option)
        if quantity <= 0:
            raise InputError(f"{option}: '{value}' is not above zero. Give a positive {kind}.")
        return quantity


def is_bare_number(value: float | str) -> bool:
    """Whether a user's quantity comes without a unit."""
    match = _QUANTITY.fullmatch(str(value))
    return bool(match and not match["unit"])


def hours_in(text: str) -> float | None:
    """From "24", "24:00", "24h", "90min" or "7d". None for anything else."""
    if on_the_clock := _CLOCK.fullmatch(text.strip()):
        hours, minutes, seconds = (int(part or 0) for part in on_the_clock.groups())
        return hours + (minutes * MINUTE + seconds) / HOUR

    match = _QUANTITY.fullmatch(text)
    if match is None or match["unit"].lower() not in _SECONDS_BY_SPELLING:
        return None
    return float(match["number"]) * (_SECONDS_BY_SPELLING[match["unit"].lower()] / HOUR)


def parse_share(value: float | str, option: str) -> float:
    """A fraction, from "25%" or 0.25."""
    match = _QUANTITY.fullmatch(str(value))
    if match and match["unit"] in ("", "%"):
        share = float(match["number"])
        if match["unit"] == "%":
            share /= 100
        if 0 <= share <= 1:
            return share

    raise InputError(f"{option}: '{value}' is not a share. Give a percentage such as 25%, or a fraction such as 0.25.")


Measure = Literal["pressure", "head", "length", "diameter", "flow", "velocity", "volume", "daily", "yearly"]


class _DisplayUnit(NamedTuple):
    suffix: str  # ends the name of a column
    label: str  # in prose
    si_value: float


_DISPLAY_UNITS: dict[System, dict[Measure, _DisplayUnit]] = {
    "si": {
        "pressure": _DisplayUnit("m", "m", 1.0),
        "head": _DisplayUnit("m", "m", 1.0),
        "length": _DisplayUnit("m", "m", 1.0),
        "diameter": _DisplayUnit("mm", "mm", MILLIMETRE),
        "flow": _DisplayUnit("lps", "L/s", LITRE),
        "velocity": _DisplayUnit("m_per_s", "m/s", 1.0),
        "volume": _DisplayUnit("m3", "m³", 1.0),
        "daily": _DisplayUnit("m3_per_day", "m³/day", 1.0),
        "yearly": _DisplayUnit("m3_per_year", "m³/year", 1.0),
    },
    "us": {
        "pressure": _DisplayUnit("psi", "psi", PSI),
        "head": _DisplayUnit("ft", "ft", FOOT),
        "length": _DisplayUnit("ft", "ft", FOOT),
        "diameter": _DisplayUnit("in", "in", INCH),
        "flow": _DisplayUnit("gpm", "gpm", GALLON / MINUTE),
        "velocity": _DisplayUnit("ft_per_s", "ft/s", FOOT),
        "volume": _DisplayUnit("gal", "gal", GALLON),
        "daily": _DisplayUnit("gal_per_day", "gal/day", GALLON),
        "yearly": _DisplayUnit("gal_per_year", "gal/year", GALLON),
    },
}


# The standard sizes: by DN, in mm, the nominal size in inches.
_SMALL_SIZES: dict[float, float] = {25: 1, 32: 1.25, 40: 1.5, 50: 2, 65: 2.5, 80: 3}
_LARGE_SIZES_MM = (*range(100, 501, 50), *range(600, 1001, 100), 1200, 1400, 1600, 2000)
_NOMINAL_MM_PER_INCH = 25
NOMINAL_INCHES = _SMALL_SIZES | {size_mm: size_mm // _NOMINAL_MM_PER_INCH for size_mm in _LARGE_SIZES_MM}
_NOMINAL_DECIMALS = 3
_WHOLE_PRICES_FROM = 100


@dataclass(frozen=True)
class Display:
    """The units in which results are shown. Daily and yearly amounts come in as m³."""

    system: System = "si"
    specific_gravity: float = 1.0
    currency: str | None = None  # only a label

    def _unit(self, measure: Measure) -> _DisplayUnit:
        return _DISPLAY_UNITS[self.system][measure]

    def suffix(self, measure: Measure) -> str:
        """The unit as it ends the name of a column, such as "m3_per_day"."""
        return self._unit(measure).suffix

    def label(self, measure: Measure) -> str:
        """The unit as it is written in prose, such as "m³/day"."""
        return self._unit(measure).label

    def factor(self, measure: Measure) -> float:
        """The SI value of one unit shown: divide a result by it."""
        unit = self._unit(measure)
        if unit.suffix in _FORCE_UNITS:
            return unit.si_value / self.specific_gravity
        return unit.si_value

    def show(self, value: float, measure: Measure) -> str:
        """An SI value converted, rounded and labelled, such as "28.43 psi"."""
        shown = value / self.factor(measure)
        return f"{readable(shown)} {self.label(measure)}"

    def nominal(self, diameter_m: float) -> float:
        """The diameter by which a valve or a pipe is ordered in these units: DN 50 is 2 in, and not 1.97."""
        inches = NOMINAL_INCHES.get(round(diameter_m / MILLIMETRE, _NOMINAL_DECIMALS))
        return inches * INCH if inches and self.system == "us" else diameter_m

    def money(self, amount: float) -> str:
        """In whole units, such as "12,500", "12,500 EUR" or "$12,500"."""
        return self._labelled(f"{round(amount):,}")

    def price(self, amount: float) -> str:
        """To three digits, or in whole units where that is more."""
        return self.money(amount) if abs(amount) >= _WHOLE_PRICES_FROM else self._labelled(f"{amount:.3g}")

    def _labelled(self, number: str) -> str:
        if not self.currency:
            return number
        if self.currency[-1].isalpha():
            return f"{number} {self.currency}"
        sign = "-" if number.startswith("-") else ""
        return f"{sign}{self.currency}{number.removeprefix('-')}"


_NO_DECIMALS_FROM = 10_000
_ONE_DECIMAL_FROM = 100


def readable(number: float) -> str:
    """A number with as many decimals as a reader needs."""
    if abs(number) >= _NO_DECIMALS_FROM:
        decimals = 0
    elif abs(number) >= _ONE_DECIMAL_FROM:
        decimals = 1
    else:
        decimals = 2

    rounded = round(number, decimals) + 0.0  # the sum turns -0 into 0
    text = f"{rounded:,.{decimals}f}"
    if decimals == 0:
        return text
    return text.rstrip("0").rstrip(".")


def clock(seconds: float) -> str:
    """A time as h:mm, with seconds only where it has some."""
    all_minutes, odd_seconds = divmod(round(seconds), MINUTE)
    hours, minutes = divmod(all_minutes, MINUTES_PER_HOUR)
    if odd_seconds:
        return f"{hours}:{minutes:02}:{odd_seconds:02}"
    return f"{hours}:{minutes:02}"


def hour_of_day(hour: float, is_pm: bool) -> float:
    """From the 12-hour clock to the 24-hour one: 12 AM is 0, and 12 PM is 12."""
    within_half_day = hour % HOURS_PER_HALF_DAY
    if is_pm:
        return within_half_day + HOURS_PER_HALF_DAY
    return within_half_day
