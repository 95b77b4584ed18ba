"""The options of site-pat."""

from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import (
    EvolutionOptions,
    ValveDesignOptions,
    lifetime_option,
    maintenance_option,
)
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option


@dataclass(frozen=True, kw_only=True)
class SitePatOptions(EvolutionOptions, ValveDesignOptions):
    """Recover surplus pressure as electricity, with pumps as turbines."""

    catalog: File | None = option(
        None, "Columns model, flow, head, efficiency, speed, cost.  [default: generic sizes]", "file"
    )
    catalog_mode: str | None = choice(
        None, "Whose best point the catalogue gives.  [default: as it says, else turbine]", "turbine", "pump"
    )
    turbines: int = option(3, "Turbines, at most.", "whole", "N", least=1, most=20)
    valves: int = option(3, "New PRVs without a turbine, at most.", "whole", "N", most=20)
    candidates: File | None = option(None, "The pipes and PRVs that may get a device: a column of IDs.", "file")
    speed_range: str = option("0.5:1.2", "Relative speeds; 1:1 is fixed speed.", "text", "LOW:HIGH")
    generator_efficiency: Quantity = option("90%", "From shaft to electricity.", "text", "SHARE")
    pick: str | int = option("knee", "The design to write: knee, energy, npv, or a row of front.csv.", "text", "WHICH")
    lifetime: int = lifetime_option(15)
    maintenance: Quantity = maintenance_option("2%")
    method: str = choice("gradient", "Follow the derivatives, or use differential evolution.", "gradient", "evolution")
