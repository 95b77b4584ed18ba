"""[OPTIONS] and [TIMES] to settings."""

from typing import Any

from pressure_tool.network.document import Document, Line
from pressure_tool.network.fields import Fields
from pressure_tool.network.model import Settings
from pressure_tool.units import DAY, FLOW_UNITS, FOOT, HOUR, FileUnits

# EPANET knows a keyword by its first letters. Each option: those letters, and the place of its value.
_OPTIONS = {
    "UNITS": (("UNIT",), 1),
    "PRESSURE EXPONENT": (("PRESSURE", "EXP"), 2),
    "PRESSURE": (("PRESSURE",), 1),
    "HEADLOSS": (("HEADL",), 1),
    "VISCOSITY": (("VISC",), 1),
    "SPECIFIC GRAVITY": (("SPEC",), 2),
    "DEMAND MODEL": (("DEMAND", "MODEL"), 2),
    "DEMAND MULTIPLIER": (("DEMAND",), 2),
    "MINIMUM PRESSURE": (("MINI",), 2),
    "REQUIRED PRESSURE": (("REQ",), 2),
    "PATTERN": (("PATT",), 1),
    "EMITTER EXPONENT": (("EMIT",), 2),
    "BACKFLOW ALLOWED": (("BACK",), 2),
    "ACCURACY": (("ACCU",), 1),
    "FLOWCHANGE": (("FLOWCHANGE",), 1),
    "TRIALS": (("TRIAL",), 1),
    "UNBALANCED": (("UNBA",), 1),
    "DAMPLIMIT": (("DAMPLIMIT",), 1),
    "CHECKFREQ": (("CHECKFREQ",), 1),
    "MAXCHECK": (("MAXCHECK",), 1),
}
_TIMES = {
    "DURATION": (("DURA",), 1),
    "HYDRAULIC TIMESTEP": (("HYDR",), 2),
    "PATTERN TIMESTEP": (("PATT", "TIME"), 2),
    "PATTERN START": (("PATT", "STAR"), 2),
    "REPORT TIMESTEP": (("REPO", "TIME"), 2),
    "REPORT START": (("REPO", "STAR"), 2),
    "START CLOCKTIME": (("STAR",), 2),
}
_PRESSURE_UNITS = {"PSI": "psi", "KPA": "kpa", "METERS": "m", "BAR": "bar", "FEET": "ft"}
_WATER_VISCOSITY = 1.1e-5 * FOOT**2
LONGEST_RUN_S = 10 * 366 * DAY


def section_of(option: str) -> str:
    return "TIMES" if option in _TIMES else "OPTIONS"


def option_on(line: Line) -> str | None:
    """The full name of the option that a line sets, if it is one that we use."""
    words = [token.upper() for token in line.tokens]
    for name, (letters, _) in (_TIMES if line.section == "TIMES" else _OPTIONS).items():
        if len(words) >= len(letters) and all(map(str.startswith, words, letters)):
            return name
    return None


class _Options:
    def __init__(self, document: Document, fields: Fields) -> None:
        self.fields = fields
        self.lines = {option_on(line): line for section in ("OPTIONS", "TIMES") for line in document.rows(section)}

    def number(self, name: str, default: float, positive: bool = True) -> float:
        if name not in self.lines:
            return default
        read = self.fields.positive if positive else self.fields.number
        return read(self.lines[name], _OPTIONS[name][1], name.lower())

    def choice(self, name: str, choices: dict[str, Any], default: Any) -> Any:
        if name not in self.lines:
            return default
        word = "".join(self.lines[name].tokens[_OPTIONS[name][1] :][:1]).upper()
        for choice, value in choices.items():
            if word.startswith(choice):
                return value
        self.fields.refuse(self.lines[name], f"{name} '{word[:40]}' is unknown", f"Use one of {', '.join(choices)}")
        return default

    def seconds(self, name: str, default: int) -> int:
        if name not in self.lines:
            return default
        line = self.lines[name]
        place = next((place for place, token in enumerate(line.tokens) if not token[:1].isalpha()), 1)
        value = self.fields.seconds(line, place)
        if value > LONGEST_RUN_S:
            self.fields.refuse(line, f"{name} is over the limit of ten years", "Shorten it")
        return value or default


def read_settings(document: Document, fields: Fields) -> Settings:
    options = _Options(document, fields)
    flow = options.choice("UNITS", {unit.upper(): unit for unit in FLOW_UNITS} | {"SI": "lps"}, "gpm")
    us = FileUnits(flow).system == "us"
    pressure = options.choice("PRESSURE", _PRESSURE_UNITS, "psi" if us else "m")
    units = FileUnits(flow, pressure, options.number("SPECIFIC GRAVITY", 1.0))
    viscosity = options.number("VISCOSITY", 1.0)
    no_flow = options.number("MINIMUM PRESSURE", 0.0, positive=False)
    pattern_step = options.seconds("PATTERN TIMESTEP", HOUR)
    report_step = options.seconds("REPORT TIMESTEP", HOUR)
    return Settings(
        units=units,
        headloss=options.choice("HEADLOSS", {name: name for name in ("H-W", "D-W", "C-M")}, "H-W"),
        # EPANET takes a small value as the viscosity itself, and a larger one as relative to water's.
        viscosity_m2_per_s=viscosity * (_WATER_VISCOSITY if viscosity > 1e-3 else units.factor("length") ** 2),
        pressure_driven=options.choice("DEMAND MODEL", {"DDA": False, "PDA": True}, False),
        no_flow_pressure_m=no_flow * units.factor("pressure"),
        required_pressure_m=options.number("REQUIRED PRESSURE", no_flow + 0.1, False) * units.factor("pressure"),
        demand_exponent=options.number("PRESSURE EXPONENT", 0.5, positive=False) or 0.5,
        demand_multiplier=options.number("DEMAND MULTIPLIER", 1.0),
        default_pattern=options.lines["PATTERN"].tokens[1] if "PATTERN" in options.lines else "1",
        emitter_exponent=options.number("EMITTER EXPONENT", 0.5),
        accuracy=options.number("ACCURACY", 1e-3),
        trials=int(options.number("TRIALS", 200)),
        duration_s=options.seconds("DURATION", 0),
        hydraulic_step_s=min(options.seconds("HYDRAULIC TIMESTEP", HOUR), pattern_step, report_step),
        pattern_step_s=pattern_step,
        pattern_start_s=options.seconds("PATTERN START", 0),
        start_clock_s=options.seconds("START CLOCKTIME", 0) % DAY,
    )
