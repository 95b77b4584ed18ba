"""[OPTIONS] and [TIMES] to settings."""

from collections.abc import Mapping
from typing import TypeVar

from pressure_tool.errors import excerpt
from pressure_tool.network.document import NO_HYDRAULICS, Document, Line
from pressure_tool.network.fields import Fields
from pressure_tool.network.model import HeadlossFormula, Settings
from pressure_tool.units import DAY, FLOW_UNITS, FOOT, HOUR, FileUnits

LONGEST_RUN_S = 10 * 366 * DAY  # ten years

# EPANET knows a keyword by its first letters. By the full name of each option that we use: how its words begin.
# The first that fits a line counts, so PRESSURE EXPONENT stands before PRESSURE.
_OPTIONS = {
    "UNITS": ("UNIT",),
    "PRESSURE EXPONENT": ("PRESSURE", "EXP"),
    "PRESSURE": ("PRESSURE",),
    "HEADLOSS": ("HEADL",),
    "VISCOSITY": ("VISC",),
    "SPECIFIC GRAVITY": ("SPEC",),
    "DEMAND MODEL": ("DEMAND", "MODEL"),
    "DEMAND MULTIPLIER": ("DEMAND",),
    "MINIMUM PRESSURE": ("MINI",),
    "REQUIRED PRESSURE": ("REQ",),
    "PATTERN": ("PATT",),
    "EMITTER EXPONENT": ("EMIT",),
    "BACKFLOW ALLOWED": ("BACK",),
    "ACCURACY": ("ACCU",),
    "FLOWCHANGE": ("FLOWCHANGE",),
    "TRIALS": ("TRIAL",),
    "UNBALANCED": ("UNBA",),
    "DAMPLIMIT": ("DAMPLIMIT",),
    "CHECKFREQ": ("CHECKFREQ",),
    "MAXCHECK": ("MAXCHECK",),
}
_TIMES = {
    "DURATION": ("DURA",),
    "HYDRAULIC TIMESTEP": ("HYDR",),
    "PATTERN TIMESTEP": ("PATT", "TIME"),
    "PATTERN START": ("PATT", "STAR"),
    "REPORT TIMESTEP": ("REPO", "TIME"),
    "REPORT START": ("REPO", "STAR"),
    "START CLOCKTIME": ("STAR",),
}

# By section: how the options begin that bear only on water quality, or on EPANET's own report.
_WITHOUT_HYDRAULICS = {"OPTIONS": ("QUAL", "DIFF", "TOLER"), "TIMES": ("QUAL", "STAT")}

# By the word in the file: what it means to us.
_FLOW_UNITS = {unit.upper(): unit for unit in FLOW_UNITS} | {"SI": "lps"}
_PRESSURE_UNITS = {"PSI": "psi", "KPA": "kpa", "METERS": "m", "BAR": "bar", "FEET": "ft"}
_HEADLOSS_FORMULAS: dict[str, HeadlossFormula] = {"H-W": "H-W", "D-W": "D-W", "C-M": "C-M"}
_IS_PRESSURE_DRIVEN = {"DDA": False, "PDA": True}

# EPANET's defaults.
_DEFAULT_PATTERN = "1"
_DEFAULT_DEMAND_EXPONENT = 0.5
_DEFAULT_EMITTER_EXPONENT = 0.5
_DEFAULT_ACCURACY = 1e-3
_DEFAULT_TRIALS = 200
_DEFAULT_STEP_S = HOUR
_DEFAULT_PRESSURE_RANGE = 0.1  # from no flow to full demand, in the file's unit of pressure

_WATER_VISCOSITY_M2_PER_S = 1.1e-5 * FOOT**2
_LARGEST_ABSOLUTE_VISCOSITY = 1e-3  # in the file's unit of length, squared, per second

_Choice = TypeVar("_Choice")


def section_of(option: str) -> str:
    """The section that holds the option of this full name."""
    return "TIMES" if option in _TIMES else "OPTIONS"


def option_on(line: Line) -> str | None:
    """The full name of the option that a line sets, if it is one that we use."""
    options = _TIMES if line.section == "TIMES" else _OPTIONS
    for name, beginnings in options.items():
        if all(line.word(column).startswith(letters) for column, letters in enumerate(beginnings)):
            return name
    return None


def bears_on_hydraulics(line: Line) -> bool:
    """Whether heads or flows could change if the line were left out."""
    if line.section in NO_HYDRAULICS:
        return False
    return not line.word(0).startswith(_WITHOUT_HYDRAULICS.get(line.section, ()))


def read_settings(document: Document, fields: Fields) -> Settings:
    """What is wrong with an option is left among the faults of `fields`."""
    options = _Options(document, fields)
    units = _units(options)

    no_flow_pressure = options.number("MINIMUM PRESSURE", 0.0)
    required_pressure = options.number("REQUIRED PRESSURE", no_flow_pressure + _DEFAULT_PRESSURE_RANGE)
    demand_exponent = options.number("PRESSURE EXPONENT", 0.0) or _DEFAULT_DEMAND_EXPONENT

    hydraulic_step_s = options.seconds("HYDRAULIC TIMESTEP", _DEFAULT_STEP_S)
    pattern_step_s = options.seconds("PATTERN TIMESTEP", _DEFAULT_STEP_S)
    report_step_s = options.seconds("REPORT TIMESTEP", _DEFAULT_STEP_S)

    return Settings(
        units=units,
        headloss=options.choice("HEADLOSS", _HEADLOSS_FORMULAS, "H-W"),
        viscosity_m2_per_s=_viscosity_m2_per_s(options, units),
        pressure_driven=options.choice("DEMAND MODEL", _IS_PRESSURE_DRIVEN, False),
        no_flow_pressure_m=no_flow_pressure * units.factor("pressure"),
        required_pressure_m=required_pressure * units.factor("pressure"),
        demand_exponent=demand_exponent,
        demand_multiplier=options.positive("DEMAND MULTIPLIER", 1.0),
        default_pattern=options.text("PATTERN", _DEFAULT_PATTERN),
        emitter_exponent=options.positive("EMITTER EXPONENT", _DEFAULT_EMITTER_EXPONENT),
        accuracy=options.positive("ACCURACY", _DEFAULT_ACCURACY),
        trials=int(options.positive("TRIALS", _DEFAULT_TRIALS)),
        duration_s=options.seconds("DURATION", 0),
        hydraulic_step_s=min(hydraulic_step_s, pattern_step_s, report_step_s),
        pattern_step_s=pattern_step_s,
        pattern_start_s=options.seconds("PATTERN START", 0),
        start_clock_s=options.seconds("START CLOCKTIME", 0) % DAY,
    )


class _Options:
    """The values of a file's options, by their full names. Of two lines for one option, the later holds."""

    def __init__(self, document: Document, fields: Fields) -> None:
        self._fields = fields
        lines = document.rows("OPTIONS") + document.rows("TIMES")
        self._lines = {option_on(line): line for line in lines}

    def text(self, name: str, default: str) -> str:
        if name not in self._lines:
            return default
        return self._lines[name].tokens[_value_column(name)]

    def number(self, name: str, default: float) -> float:
        if name not in self._lines:
            return default
        return self._fields.number(self._lines[name], _value_column(name), name.lower())

    def positive(self, name: str, default: float) -> float:
        if name not in self._lines:
            return default
        return self._fields.positive(self._lines[name], _value_column(name), name.lower())

    def choice(self, name: str, choices: Mapping[str, _Choice], default: _Choice) -> _Choice:
        if name not in self._lines:
            return default
        line = self._lines[name]
        word = line.word(_value_column(name))
        for choice, meaning in choices.items():
            if word.startswith(choice):
                return meaning
        self._fields.refuse(line, f"{name} '{excerpt(word)}' is unknown", f"Use one of {', '.join(choices)}")
        return default

    def seconds(self, name: str, default: int) -> int:
        """A time of zero also stands for the default."""
        if name not in self._lines:
            return default
        line = self._lines[name]
        value = self._fields.seconds(line, _time_column(line))
        if value > LONGEST_RUN_S:
            self._fields.refuse(line, f"{name} is over the limit of ten years", "Shorten it")
        return value or default


def _value_column(option: str) -> int:
    """The value follows the words of the option's full name."""
    return len(option.split())


def _time_column(line: Line) -> int:
    """The first item that is no word; failing that, the one after the keyword."""
    for column, token in enumerate(line.tokens):
        if not token[:1].isalpha():
            return column
    return 1


def _units(options: _Options) -> FileUnits:
    flow = options.choice("UNITS", _FLOW_UNITS, "gpm")
    usual_pressure = "psi" if FileUnits(flow).system == "us" else "m"
    return FileUnits(
        flow=flow,
        pressure=options.choice("PRESSURE", _PRESSURE_UNITS, usual_pressure),
        specific_gravity=options.positive("SPECIFIC GRAVITY", 1.0),
    )


def _viscosity_m2_per_s(options: _Options, units: FileUnits) -> float:
    """EPANET takes a small value as the viscosity itself, and a larger one as relative to water's."""
    viscosity = options.positive("VISCOSITY", 1.0)
    if viscosity > _LARGEST_ABSOLUTE_VISCOSITY:
        return viscosity * _WATER_VISCOSITY_M2_PER_S
    return viscosity * units.factor("length") ** 2
