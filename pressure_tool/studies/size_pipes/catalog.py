"""The price list, and the choices that it gives each pipe."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.studies.size_pipes.search.pipe_choices import Choices
from pressure_tool.tables.grid import Row
from pressure_tool.tables.reader import Field, Table, read_table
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


class Product(NamedTuple):
    diameter_m: float
    cost_per_m: float
    material: str
    roughness: float  # NaN keeps the pipe's own
    rating_m: float
    leak_factor: float


def read_products(path: Path, network: Network, encoding: str | None) -> list[Product]:
    table = read_table(path, _FIELDS, encoding)
    if len(table.rows) > _MOST_PRODUCTS:
        raise InputError(f"{path}: over the limit of {_MOST_PRODUCTS} rows. Keep the pipes that could be used.")
    return sorted(_product(table, row, network) for row in table.rows)


def _product(table: Table, row: Row, network: Network) -> Product:
    units = network.units

    def optional(field: str, default: float, factor: float = 1.0) -> float:
        if table.optional(row, field) is None:
            return default
        return factor * (
            table.number(row, field, least=0) if field == "leakage factor" else table.number(row, field, above=0)
        )

    diameter = table.number(row, "diameter", above=0) * table.factor("diameter", "diameter", units)
    if not 0.005 <= diameter <= 10:
        cause = f"the diameter comes to {diameter * 1000:g} mm"
        raise table.fault(row, cause, "State the unit in the heading, as in 'Diameter (mm)'")
    roughness_unit = network.roughness_unit
    if is_unit(table.heading("roughness").unit, "diameter") and network.settings.headloss == "D-W":
        roughness_unit = table.factor("roughness", "diameter", units)
    roughness = optional("roughness", math.nan, roughness_unit)
    low, high = {"H-W": (30, 200), "D-W": (0, min(0.02, diameter / 4)), "C-M": (0.003, 0.1)}[network.settings.headloss]
    if roughness < low or roughness > high:
        cause = f"a roughness of {table.text(row, 'roughness')} does not suit the model's {network.settings.headloss} formula"
        raise table.fault(row, cause, "Give it as the network file does")
    heading = table.heading("rating")
    in_bar = not heading.unit and "pn" in heading.words.split()
    rating = optional(
        "rating", math.inf, units.factor("pressure", "bar") if in_bar else table.factor("rating", "pressure", units)
    )
    cost = table.number(row, "cost", least=0) / _priced_length_m(table, network)
    return Product(diameter, cost, str(table.text(row, "material")), roughness, rating, optional("leakage factor", 1.0))


def _priced_length_m(table: Table, network: Network) -> float:
    """From a heading such as "Cost ($/m)" or "cost_per_ft". Without one, a price is for the file's unit of length."""
    unit = table.heading("cost").unit
    per = unit.replace(" per ", "/").removeprefix("per ").rpartition("/")[2]
    if "/" in unit and not is_unit(per, "length"):
        raise InputError(f"{table.name}: '{unit}' is not a price per length. Write a unit such as ($/m).")
    return network.units.factor("length", per if is_unit(per, "length") else "")


def choices_from(products: list[Product], network: Network, pipes: Ints, may_keep: Flags) -> Choices:
    diameter, price, _, roughness, rating, leak = (np.array(column) for column in zip(*products, strict=True))
    own, count = network.roughness[pipes, None], len(pipes)
    return Choices(
        network,
        pipes,
        allowed=np.column_stack([np.ones((count, len(products)), bool), may_keep]),
        diameter_m=np.column_stack([np.tile(diameter, (count, 1)), network.diameter_m[pipes]]),
        roughness=np.column_stack([np.where(np.isnan(roughness), own, roughness), own]),
        cost=np.outer(network.length_m[pipes], np.append(price, 0.0)),
        rating_m=np.append(rating, np.inf),
        leak_factor=np.append(leak, 1.0),
        size_class=np.append(np.unique(diameter, return_inverse=True)[1], -1),
        material_class=np.append(np.unique([product.material for product in products], return_inverse=True)[1], -1),
    )
