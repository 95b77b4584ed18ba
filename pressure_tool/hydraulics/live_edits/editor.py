"""Takes an open project from one set of changes to the next, touching only what differs."""

from collections.abc import Sequence

from pressure_tool.hydraulics.demands import Demands
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.live_edits.changes import Changes
from pressure_tool.hydraulics.live_edits.controls import Controls
from pressure_tool.hydraulics.live_edits.links import LinkSetups
from pressure_tool.hydraulics.live_edits.pipe_sizes import PipeSizes
from pressure_tool.hydraulics.project import Project
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site


class Editor:
    """Emitters and schedules are left to the solver, which sets them as each run starts."""

    def __init__(self, project: Project, network: Network, installed: InstalledValves) -> None:
        self._network = network
        self._installed = installed
        self._links = LinkSetups(project, network)
        self._controls = Controls(project, network)
        self._sizes = PipeSizes(project, network)
        self._demands = Demands(project, network.units.factor("flow"))
        self._overwrote_emitters = False
        self.in_force = Changes(network, ())

    def must_reopen_for(self, changes: Changes) -> bool:
        """The toolkit rounds an emitter otherwise than the file reader does, so only the reader can put one back.

        That is done once no SetEmitters is left. Until then, an emitter that is put back may be off in its last digit.
        """
        return self._overwrote_emitters and changes.emitters is None

    def put_in_force(self, changes: Changes) -> None:
        added = tuple(changes.valves.values())
        if added != self._installed.added:
            self._installed.install(self._installed.sites, added)
        self._links.put_in_force(changes.links)
        self._controls.release(changes.released)
        if changes.sizes != self.in_force.sizes:
            self._sizes.put_in_force(changes.sizes)
            self._installed.follow_pipe_sizes()
        self._sizes.set_minor_losses(changes.minor_losses)
        self._demands.scale(changes.demand_factors)
        if changes.emitters and self._network.emitters[list(changes.emitters)].any():
            self._overwrote_emitters = True
        self.in_force = changes

    def install(self, sites: Sequence[Site]) -> None:
        """Hands these valves to the tuner, and those that it had back to the edits."""
        earlier_sites = self._installed.sites
        self._installed.install(sites, self._installed.added)
        self._links.write_again(site.link for site in earlier_sites)
