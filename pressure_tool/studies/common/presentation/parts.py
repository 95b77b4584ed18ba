"""The parts of a page besides its charts: cards, purchases, excerpts of tables, and what the map marks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from pressure_tool.units import Measure

# report/templates/symbols.js has a symbol for each.
Role = Literal[
    "critical node",
    "new valve",
    "retuned valve",
    "closure",
    "turbine",
    "tie",
    "out of service",
    "sensor",
    "new logger",
    "blind",
    "leak",
    "throttled",
    "as likely",
]


@dataclass(frozen=True)
class Card:
    """One figure at the top of the page."""

    label: str
    value: str
    remark: str = ""
    is_bad: bool = False  # it stands out, as a limit that is broken should


@dataclass(frozen=True)
class Purchase:
    """One line of what is to be built or done."""

    noun: str  # by which they are counted, such as "new valve"
    what: str
    where: str
    cost: float
    count: int = 1


@dataclass(frozen=True)
class Excerpt:
    """The part of a table that belongs in the short answer, in the terminal and on the page."""

    title: str
    table: str
    columns: str = ""  # names without their units, with spaces between; all, if empty
    most_rows: int = 12
    where: tuple[str, Collection[str]] | None = None  # a column of text, and the values that pick the rows


@dataclass(frozen=True)
class MapValue:
    """A property of an element in network.geojson. With a label, the map's tooltip shows it too."""

    name: str
    value: float | str | bool | None  # in SI
    measure: Measure | None = None  # its unit is added to the name
    label: str = ""


@dataclass(frozen=True)
class Mark:
    """What a study says of one element of the design's network. A later mark on it adds to the earlier ones."""

    element: Literal["node", "link"]
    id: str
    role: Role | None = None
    values: tuple[MapValue, ...] = ()
    on_pipe: str | None = None  # for a new device: the user's pipe that it stands on
    label: str = ""  # written beside it on the map


@dataclass(frozen=True)
class SizeLayer:
    """Colours the pipes by diameter, but for those that were kept."""

    kept: frozenset[str]


@dataclass(frozen=True)
class LikelihoodLayer:
    """Colours pipes by the chance of a leak in them. Each of those pipes needs a mark too."""

    by_pipe: Mapping[str, float]


@dataclass(frozen=True)
class ChangeLayer:
    """Two layers: the loggers by their residuals, and the pipes by their change of roughness."""

    residuals_m: Mapping[str, float]  # by node
    roughness_percent: Mapping[str, float]  # by pipe


@dataclass(frozen=True)
class MissLayer:
    """Colours the junctions, and the pipes between them, by how far off a leak there would be put."""

    by_junction_m: Mapping[str, float]


MapLayer = SizeLayer | LikelihoodLayer | ChangeLayer | MissLayer
