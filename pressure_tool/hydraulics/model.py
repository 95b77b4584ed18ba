"""What a solver solves."""

from dataclasses import dataclass

from pressure_tool.hydraulics.leakage import Leakage, has_cracks
from pressure_tool.network.model import Network


@dataclass(frozen=True, eq=False)
class Model:
    """A network, and the leakage law where its emitters are only an approximation."""

    network: Network
    leakage: Leakage | None = None

    @property
    def leaks(self) -> bool:
        return bool(self.network.emitters.any()) or has_cracks(self.network)
