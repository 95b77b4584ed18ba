"""A network opened in EPANET, and cured of what the engine would get wrong from the start."""

from pressure_tool.errors import InputError
from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Link, Status
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind, Network

_MISREAD_POWER_RATIO = 1.3  # kW that were converted to hp once too often read 1.34 times too high


def open_project(network: Network) -> Project:
    """Its nodes and links have the network's indices. Any further links come after those."""
    project = Project(network.document.render())
    if project.node_count != network.node_count or project.link_count != network.link_count:
        project.close()
        raise InputError(f"{network.name}: EPANET reads other nodes or links than the file lists. Check its IDs.")

    # A trace node's index would block changes to the nodes.
    project.call("setqualtype", toolkit.NO_QUALITY, b"", b"", b"")
    _correct_constant_power(project, network)
    _tether_islands(project, network)
    return project


def _correct_constant_power(project: Project, network: Network) -> None:
    """EPANET 2.3.5 converts kW to hp twice. The test is on what it has read, so a mended engine is left alone."""
    if network.units.system != "si":
        return
    misread = [
        link
        for link, pump in network.pumps.items()
        if pump.power_kw and project.link_value(link, Link.PUMP_POWER) > _MISREAD_POWER_RATIO * pump.power_kw
    ]
    if not misread:
        return
    with project.restructuring():
        for link in misread:
            project.set_link(link, Link.PUMP_POWER, network.pumps[link].power_kw)


def _tether_islands(project: Project, network: Network) -> None:
    """A part with no path to any source makes the equations singular. A closed pipe to one cures that."""
    islands = graph.islands(network)
    if not islands:
        return
    engine_id = network.document.engine_id
    source = engine_id(network.node_ids[-1])
    with project.restructuring():
        for number, node in enumerate(islands):
            name = engine_id(f"~island{number}")
            junction = engine_id(network.node_ids[node])
            tether = project.integer("addlink", name, LinkKind.PIPE, source, junction) - 1
            project.set_link(tether, Link.INITIAL_STATUS, Status.CLOSED)
