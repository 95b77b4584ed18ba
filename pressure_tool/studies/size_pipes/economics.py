"""What a design costs over the life of its pipes."""

from pressure_tool.studies.common.economics import Saving
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.units import parse_share


def annuity(options: SizePipesOptions) -> float:
    """The present value of one at the end of each year of the lifetime."""
    rate = parse_share(options.discount_rate, "--discount-rate")
    return sum((1 + rate) ** -year for year in range(1, options.lifetime + 1))


def present_cost(cost: float, saving: Saving, options: SizePipesOptions) -> float:
    """The pipes and the change in pumping, less the water saved."""
    return cost - annuity(options) * saving.money_per_year(options.water_price)
