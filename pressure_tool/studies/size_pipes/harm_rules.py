"""The common limits on harm, as they apply to pipes."""

import math
from dataclasses import replace

from pressure_tool.arrays import Flags
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.placeholders import is_new_network


def tolerances_for_pipes(check: HarmCheck, options: SizePipesOptions, is_placeholder: Flags) -> Tolerances:
    """Extra pumping must be paid for by the water saved, unless the pipes are to reinforce the network.

    It then buys a limit, and has its price. A new network has no pumping to compare with, and no export to keep.
    """
    tolerances = check.tolerances
    if is_new_network(check.scenario.network, is_placeholder):
        return replace(tolerances, pumping_must_pay=False, export_share=math.inf)

    is_for_more_flow = max(options.load_factor, default=1.0) > 1 or options.max_velocity is not None
    reinforces = _is_ever_below_minimum(check) or (is_for_more_flow and options.objective == "cost")
    return replace(tolerances, pumping_must_pay=tolerances.pumping_must_pay and not reinforces)


def _is_ever_below_minimum(check: HarmCheck) -> bool:
    """In the file's own period, where the minimum holds as given."""
    return bool(check.scenario.limits.below(check.baseline).any())
