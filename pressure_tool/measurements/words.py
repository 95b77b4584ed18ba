"""The words with which loggers and historians head their columns. Each pattern is for `Heading.words`."""

import math
import re

from pressure_tool.hydraulics.sensors import SensorKind

_WORDS_BY_KIND: dict[SensorKind, str] = {
    "pressure": "pressure pressures p press pres druck presión presion pression pressione pressão druk давление",
    "head": "head heads h hgl totalhead hydraulichead",
    "flow": "flow flows q flowrate discharge durchfluss caudal débit debit portata vazão debiet расход",
    "level": "level levels l tanklevel waterlevel depth nivel niveau livello füllstand уровень",
}
KIND_BY_WORD = {word: kind for kind, words in _WORDS_BY_KIND.items() for word in words.split()}

ID = (
    "id|sensor|element|node|link|name|location|tag|tagname|point|logger|site|station|channel|signal|item|device|meter"
    "|etiqueta|capteur|messstelle|sensore"
)
VALUE = "values?|readings?|measured|measurement|observed|val|valor|wert|messwert|valeur|valore|waarde|значение"
KIND = "kind|type|quantity|variable|parameter"
SIGMA = "sigma|sd|std|stdev|noise|uncertainty"
UNIT = "units?|uom|eu|engunits|unidad|unidade|einheit|unité|unità"
TIME = (
    "time ?stamp|date ?time|date and time|time|hours?|t|ts|epoch|unix|elapsed|minutes|seconds"
    "|hora|heure|zeit|uhrzeit|zeitstempel|ora|tijd|czas|время|horodatage"
)
DATE = "date|day|fecha|datum|data|дата"
QUALITY = (
    "quality|qual|qc|status|state|flags?|valid|validity|good|calidad|estado|qualität|qualité|qualidade|qualità|état"
)

STATUS = "status|state"  # of a pump or a valve, they say whether it runs
_STATES = dict.fromkeys("1 on open opened running run true".split(), 1.0) | dict.fromkeys(
    "0 off closed shut stopped stop false".split(), 0.0
)

# Beside a sensor's name they say nothing more.
NEUTRAL = frozenset(
    "value values valuey val pv reading avg mean average node junction pipe link tank sensor logger meter".split()
)
COUNTER = re.compile(
    r"(?:record|rec|row|line|sample|scan|seq|sequence|index|count|counter|number|no|nr|n|id)(?: (?:no|nr|number|id))?|unnamed 0"
)
# What a logger records of itself, and what else a model can compute.
OTHER_QUANTITY = re.compile(
    r"\b(?:batt?|battery|batterie|voltage|volts?|temp|temperature|temperatur|temperatura|signal strength|rssi|csq"
    r"|demands?|consumption|chlorine|fluoride|turbidity|conductivity|velocity|volume|totali[sz]er|total|cumulative"
    r"|min|max|minimum|maximum|std|stdev|serial|latitude|longitude)\b"
)
SUMMARY = re.compile(
    r"(?:daily |grand |sub ?)?(?:min|max|minimum|maximum|mean|average|avg|total|totals|sum|count|std|stdev|median)\b"
)


def kind_of(text: str) -> SensorKind | None:
    """ "Tank level" and "flow_rate" count as one word."""
    return KIND_BY_WORD.get(re.sub(r"[\W_]", "", text.lower()))


def stated_kind(text: str) -> SensorKind | None:
    """From a cell under "kind". Only there does "status" always mean a device's, and not a reading's quality."""
    return "status" if is_one_of(STATUS, text.lower()) else kind_of(text)


def state_of(cell: str) -> float:
    """1 for a pump that runs or a valve that is open, 0 for the opposite, and NaN for any other text."""
    return _STATES.get(cell.strip().lower().removesuffix(".0"), math.nan)


def kinds_among(words: str) -> set[SensorKind]:
    """Single letters do not count."""
    return {KIND_BY_WORD[word] for word in words.split() if len(word) > 1 and word in KIND_BY_WORD}


def is_one_of(pattern: str, words: str) -> bool:
    return bool(re.fullmatch(pattern, words))


def has_one_of(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))
