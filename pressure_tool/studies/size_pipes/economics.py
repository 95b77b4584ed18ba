"""What a design costs over the life of its pipes."""

from pressure_tool.studies.common.economics import Saving, annuity_of
from pressure_tool.studies.size_pipes.options import SizePipesOptions


def annuity(options: SizePipesOptions) -> float:
    return annuity_of(options.discount_rate, options.lifetime)


def present_cost(cost: float, saving: Saving, options: SizePipesOptions) -> float:
    """The pipes and the change in pumping, less the water saved."""
    return cost - annuity(options) * saving.money_per_year(options.water_price)
