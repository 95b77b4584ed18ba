from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.studies.common.options.spec import option


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(CommonOptions):
    """Pressures, leakage and shortfall of the model as it is."""

    check: bool = option(False, "Exit with 3 when a junction is outside the limits or cut off.", "flag")
