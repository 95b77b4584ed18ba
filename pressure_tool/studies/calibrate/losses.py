"""The unavoidable real losses (UARL) and the infrastructure leakage index (ILI) of the IWA's Water Loss Task Force."""

from typing import NamedTuple

from pressure_tool.hydraulics.metrics import mean_pressure, per_day
from pressure_tool.hydraulics.run import Run

# In litres a day, for each metre of pressure.
_PER_KM_OF_MAINS = 18.0
_PER_CONNECTION = 0.8
_PER_KM_OF_PRIVATE_PIPE = 25.0


class Losses(NamedTuple):
    uarl_m3_per_day: float
    ili: float | None  # None for a model without leakage


def losses_of(run: Run, connections: int, private_pipe_m: float) -> Losses:
    """`private_pipe_m` is that of one connection."""
    network = run.network
    mains_km = float(network.length_m[network.is_pipe].sum()) / 1000
    private_km = connections * private_pipe_m / 1000
    litres = _PER_KM_OF_MAINS * mains_km + _PER_CONNECTION * connections + _PER_KM_OF_PRIVATE_PIPE * private_km
    uarl = litres * mean_pressure(run) / 1000
    leakage = per_day(run, run.leakage)
    return Losses(uarl, leakage / uarl if leakage and uarl > 0 else None)
