"""A document to a network, or to one refusal that lists every fault."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.errors import Fault, refusal
from pressure_tool.network import controls
from pressure_tool.network.definitions import Definitions
from pressure_tool.network.document import Document
from pressure_tool.network.fields import Fields
from pressure_tool.network.link_sections import LinkSections
from pressure_tool.network.model import Network, Settings
from pressure_tool.network.node_sections import NodeSections
from pressure_tool.network.settings import read_settings


def parse(document: Document, earlier_faults: Sequence[Fault] = ()) -> Network:
    """`earlier_faults` were found while the text was mended, and join the same refusal."""
    fields = Fields(list(earlier_faults))
    defined = Definitions(document, fields)
    settings = read_settings(document, fields)

    network = _read_network(defined, settings)
    _refuse_unlinked_junctions(defined, network)
    controls.refuse_false_numbers(document, fields)
    controls.refuse_else_without_then(document, fields)

    if fields.faults:
        raise refusal(document.name, fields.faults)
    return network


def _read_network(defined: Definitions, settings: Settings) -> Network:
    """It holds stand-ins wherever a fault was noted."""
    units = settings.units
    nodes = NodeSections(defined, settings)
    links = LinkSections(defined, units)
    return Network(
        document=defined.document,
        settings=settings,
        node_ids=tuple(defined.node_index),
        junction_count=defined.junction_count,
        elevation_m=nodes.elevation_m(),
        hosts=nodes.hosts(),
        tanks=nodes.tanks(),
        head_patterns=nodes.head_patterns(),
        demands=nodes.demands(),
        patterns=defined.patterns,
        emitters=nodes.emitters(),
        link_ids=tuple(defined.link_index),
        link_kind=np.array(links.kind, int),
        start=np.array(links.start, int),
        end=np.array(links.end, int),
        length_m=np.array(links.length) * units.factor("length"),
        diameter_m=np.array(links.diameter) * units.factor("diameter"),
        roughness=np.array(links.roughness) * settings.roughness_unit,
        minor_loss=np.array(links.minor_loss),
        valve_setting=np.array(links.setting),
        fixed_status=links.fixed_status,
        pumps=links.pumps,
        loss_curves=links.loss_curves,
        crack_area=links.crack_area,
        crack_expansion=links.crack_expansion,
        controlled=controls.controlled_links(defined),
    )


def _refuse_unlinked_junctions(defined: Definitions, network: Network) -> None:
    linked = {*network.start.tolist(), *network.end.tolist()}
    for junction, line in enumerate(defined.junction_lines):
        if junction in linked:
            continue
        is_repeated_id = defined.node_index[line.id] != junction  # which has a fault of its own
        if not is_repeated_id:
            defined.fields.refuse(line, f"junction '{line.id}' has no link", "Connect it or remove it")
