"""The common limits on harm, as they apply to pipes."""

import math
from dataclasses import replace

from pressure_tool.arrays import Flags
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.placeholders import is_new_network


def tolerances_for_pipes(check: HarmCheck, options: SizePipesOptions, is_placeholder: Flags) -> Tolerances:
    """Extra pumping must be paid for by the water saved, where saving water is all that the pipes are for.

    Elsewhere it buys cheaper pipes or a limit, and has its price. A new network has no export to keep.
    """
    tolerances = check.tolerances
    if is_new_network(check.scenario.network, is_placeholder):
        return replace(tolerances, pumping_must_pay=False, export_share=math.inf)

    only_saves_water = options.objective == "leakage" and not _is_ever_below_minimum(check)
    return replace(tolerances, pumping_must_pay=tolerances.pumping_must_pay and only_saves_water)


def _is_ever_below_minimum(check: HarmCheck) -> bool:
    """In the file's own period, where the minimum holds as given."""
    return bool(check.scenario.limits.below(check.baseline).any())
