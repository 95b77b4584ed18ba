"""The user's price list of pipes."""

import math
from pathlib import Path
from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Field
from pressure_tool.tables.prices import money_factor, priced_length_m
from pressure_tool.tables.reader import Table, read_table
from pressure_tool.units import is_unit

_FIELDS = (
    Field("diameter", "(?:inner |internal |inside )diameter|diameters?|diam?|size|dn|d"),
    Field("cost", "unit cost|cost|price"),
    Field("material", "material|type", required=False, is_number=False),
    Field("roughness", "roughness|hazen williams|c factor|hw|c", required=False),
    Field("rating", "rating|pn|pressure|class", required=False),
    Field("leakage factor", "leak(?:age)?(?: factor)?", required=False),
)
_MOST_PRODUCTS = 200
_MM_PER_M = 1000

# A value outside these bounds is taken for one in another unit, or for another head-loss formula.
_LEAST_DIAMETER_M = 0.005
_MOST_DIAMETER_M = 10
_LEAST_HAZEN_WILLIAMS_C = 30
_MOST_HAZEN_WILLIAMS_C = 200
_LEAST_MANNING_N = 0.003
_MOST_MANNING_N = 0.1
_MOST_ROUGHNESS_HEIGHT_M = 0.02
_MOST_RELATIVE_ROUGHNESS = 0.25


class Product(NamedTuple):
    """A row of the price list. Products sort by their fields, in this order."""

    diameter_m: float
    cost_per_m: float
    material: str
    roughness: float  # in SI; NaN keeps the pipe's own
    rating_m: float  # the greatest pressure; infinite where none is given
    leak_factor: float  # multiplies the pipe's background leakage


def read_products(path: Path, network: Network, encoding: str | None) -> list[Product]:
    """From the narrowest to the widest."""
    table = read_table(path, _FIELDS, encoding)
    if len(table.rows) > _MOST_PRODUCTS:
        raise InputError(f"{path}: over the limit of {_MOST_PRODUCTS} rows. Keep the pipes that could be used.")
    return sorted(_product(table, row, network) for row in table.rows)


def _product(table: Table, row: Row, network: Network) -> Product:
    diameter_m = _diameter_m(table, row, network)
    cost = table.number(row, "cost", least=0) * money_factor(table, "cost")
    return Product(
        diameter_m=diameter_m,
        roughness=_roughness(table, row, network, diameter_m),
        rating_m=_rating_m(table, row, network),
        cost_per_m=cost / priced_length_m(table, "cost", network.units),
        material=str(table.text(row, "material")),
        leak_factor=_leak_factor(table, row),
    )


def _diameter_m(table: Table, row: Row, network: Network) -> float:
    diameter_m = table.number(row, "diameter", above=0) * table.factor("diameter", "diameter", network.units)
    if not _LEAST_DIAMETER_M <= diameter_m <= _MOST_DIAMETER_M:
        cause = f"the diameter comes to {diameter_m * _MM_PER_M:g} mm"
        raise table.fault(row, cause, "State the unit in the heading, as in 'Diameter (mm)'")
    return diameter_m


def _roughness(table: Table, row: Row, network: Network, diameter_m: float) -> float:
    """It is given as in the network file, but the heading may name another unit for a Darcy-Weisbach height."""
    if table.optional(row, "roughness") is None:
        return math.nan

    formula = network.settings.headloss
    unit = network.roughness_unit
    if formula == "D-W" and is_unit(table.heading("roughness").unit, "diameter"):
        unit = table.factor("roughness", "diameter", network.units)

    roughness = unit * table.number(row, "roughness", above=0)
    if not _suits_formula(roughness, formula, diameter_m):
        cause = f"a roughness of {table.text(row, 'roughness')} does not suit the model's {formula} formula"
        raise table.fault(row, cause, "Give it as the network file does")
    return roughness


def _suits_formula(roughness: float, formula: str, diameter_m: float) -> bool:
    if formula == "H-W":
        return _LEAST_HAZEN_WILLIAMS_C <= roughness <= _MOST_HAZEN_WILLIAMS_C
    if formula == "C-M":
        return _LEAST_MANNING_N <= roughness <= _MOST_MANNING_N
    return roughness <= min(_MOST_ROUGHNESS_HEIGHT_M, _MOST_RELATIVE_ROUGHNESS * diameter_m)


def _rating_m(table: Table, row: Row, network: Network) -> float:
    """A nominal pressure, headed PN, is in bar unless the heading says otherwise."""
    heading = table.heading("rating")
    if "pn" in heading.words.split() and not heading.unit:
        unit_m = network.units.factor("pressure", "bar")
    else:
        unit_m = table.factor("rating", "pressure", network.units)

    if table.optional(row, "rating") is None:
        return math.inf
    return unit_m * table.number(row, "rating", above=0)


def _leak_factor(table: Table, row: Row) -> float:
    if table.optional(row, "leakage factor") is None:
        return 1.0
    return table.number(row, "leakage factor", least=0)
