"""What a list of edits comes to, element by element. Nothing here touches the engine."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, assert_never

import numpy as np
from numpy.typing import ArrayLike

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.installed_valves import AddedValve
from pressure_tool.hydraulics.live_edits.links import LinkSetup, as_defined, with_setups
from pressure_tool.network import controls, edits
from pressure_tool.network.edits import Edit, PipeSize
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site

# These change the nodes and links, the run's options, or the wording of a rule.
_TextEdit = (
    edits.HoldOpen
    | edits.AddPipe
    | edits.SplitPipe
    | edits.SetOptions
    | edits.SetDemandPattern
    | edits.ScaleDemandPatterns
    | edits.SetInletHead
    | edits.RemoveAddedEmitters
)


class NeedsText(Exception):
    """These edits cannot be made in the open engine."""


def split_edits(all_edits: Sequence[Edit], network: Network) -> tuple[Sequence[Edit], Sequence[Edit]]:
    """Those up to the last that has to be written into the text, and the rest."""
    count = 0
    for number, edit in enumerate(all_edits, start=1):
        if isinstance(edit, _TextEdit) or _changes_exponent(edit, network):
            count = number
    return list(all_edits[:count]), all_edits[count:]


def _changes_exponent(edit: Edit, network: Network) -> bool:
    return isinstance(edit, edits.SetEmitters) and edit.exponent != network.settings.emitter_exponent


class Changes:
    """The difference from a network, by its indices. Later edits override earlier ones, as they do in the text."""

    def __init__(self, network: Network, in_order: Sequence[Edit]) -> None:
        self.network = network
        self.links: dict[int, LinkSetup] = {}
        self.closed: set[int] = set()
        self.released: set[int] = set()  # of their controls and rules; only links that have some
        self.sizes: dict[int, PipeSize] = {}
        self.minor_losses: dict[int, float] = {}  # by pipe
        self.demand_factors: dict[int, float] = {}  # by junction
        self.emitters: dict[int, float] | None = None  # None without any SetEmitters
        self.valves: dict[str, AddedValve] = {}  # by the valve's ID
        self.schedules: list[edits.SetValve] = []  # the settings that change with time
        for edit in in_order:
            self._add(edit)

    def differs_only_in_sizes(self, other: "Changes") -> bool:
        return (
            self.links == other.links
            and self.released == other.released
            and (self.emitters or {}) == (other.emitters or {})
            and self.valves == other.valves
            and self.schedules == other.schedules
        )

    def edited_network(self) -> Network:
        """The arrays with the changes in them. The text, the nodes and the links stay the same."""
        network = self.network
        if self.links:
            network = with_setups(network, self.links)

        fields: dict[str, Any] = {}
        if self.sizes:
            pipes = np.array(list(self.sizes))
            diameters_m, roughnesses = zip(*self.sizes.values(), strict=True)
            fields["diameter_m"] = _with_values(network.diameter_m, pipes, diameters_m)
            fields["roughness"] = _with_values(network.roughness, pipes, roughnesses)
        if self.minor_losses:
            losses = list(self.minor_losses.values())
            fields["minor_loss"] = _with_values(network.minor_loss, list(self.minor_losses), losses)
        if factors := self.demand_factors:
            fields["demands"] = tuple(
                each._replace(base_m3_per_s=each.base_m3_per_s * factors[each.junction])
                if each.junction in factors
                else each
                for each in network.demands
            )
        if self.emitters:
            fields["emitters"] = _with_values(network.emitters, list(self.emitters), list(self.emitters.values()))
        if self.released or self.schedules:
            scheduled = {network.link_index[each.valve] for each in self.schedules if each.valve not in self.valves}
            fields["controlled"] = (network.controlled - self.released) | scheduled
        return replace(network, **fields) if fields else network

    def _add(self, edit: Edit) -> None:
        match edit:
            case edits.ResizePipes():
                self._resize(edit)
            case edits.ThrottleLinks():
                self._throttle(edit)
            case edits.ScaleDemands():
                self._scale_demands(edit)
            case edits.SetEmitters():
                self._set_emitters(edit)
            case edits.CloseLinks():
                self._close(edit)
            case edits.OpenLinks():
                self._open(edit)
            case edits.ReleaseLinks():
                self._release(self._links(edit.links))
            case edits.InsertValve():
                self._insert_valve(edit)
            case edits.SetValve():
                self._set_valve(edit)
            case _ if isinstance(edit, _TextEdit):
                raise NeedsText
            case _:
                assert_never(edit)

    def _links(self, names: Iterable[str]) -> list[int]:
        link_index = self.network.link_index
        try:
            return [link_index[name] for name in names]
        except KeyError:  # such as a stub of an inserted valve
            raise NeedsText from None

    def _setup(self, link: int) -> LinkSetup:
        return self.links.get(link) or as_defined(self.network, link)

    def _release(self, links: list[int]) -> None:
        controlled = self.network.controlled.intersection(links)
        if controlled:
            self.released.update(controlled)
            # This refuses a rule that cannot do without the links.
            names = {self.network.link_ids[link] for link in self.released}
            controls.without_links(self.network.document, names)

    def _close(self, edit: edits.CloseLinks) -> None:
        links = self._links(edit.links)
        self._release(links)
        self.closed.update(links)
        for link in links:
            self.links[link] = self._setup(link).closed()

    def _open(self, edit: edits.OpenLinks) -> None:
        for link in self._links(edit.links):
            self.closed.discard(link)
            self.links[link] = self._setup(link).opened()

    def _resize(self, edit: edits.ResizePipes) -> None:
        pipes = self._links(edit.sizes)
        if not self.network.is_pipe[pipes].all():
            raise NeedsText
        self.sizes.update(zip(pipes, edit.sizes.values(), strict=True))

    def _scale_demands(self, edit: edits.ScaleDemands) -> None:
        for name, factor in edit.factors.items():
            junction = self.network.node_index[name]
            self.demand_factors[junction] = self.demand_factors.get(junction, 1.0) * factor

    def _throttle(self, edit: edits.ThrottleLinks) -> None:
        for link, added in zip(self._links(edit.added), edit.added.values(), strict=True):
            coefficient = self.network.loss_coefficient(link) + added
            if self.network.is_pipe[link]:
                self.minor_losses[link] = coefficient
            else:
                self.links[link] = self._setup(link).opened()._replace(setting=coefficient)

    def _set_emitters(self, edit: edits.SetEmitters) -> None:
        network = self.network
        if _changes_exponent(edit, network):
            raise NeedsText
        if self.emitters is None:
            self.emitters = {}
        for name, coefficient in edit.coefficients.items():
            node = network.node_index.get(name)
            if node is None:  # such as a node of an inserted valve
                raise NeedsText
            if node < network.junction_count:
                self.emitters[node] = coefficient

    def _insert_valve(self, edit: edits.InsertValve) -> None:
        network = self.network
        [pipe] = self._links([edit.pipe])
        has_a_valve = any(valve.site.link == pipe for valve in self.valves.values())
        if has_a_valve:
            raise NeedsText
        own_size = PipeSize(network.diameter_m[pipe], network.roughness[pipe])
        size = self.sizes.get(pipe, own_size)
        self.valves[edit.valve.id] = AddedValve(edit, _site_of(edit, network), size, setting_m=0.0)

    def _set_valve(self, edit: edits.SetValve) -> None:
        if edit.valve in self.valves:
            self.valves[edit.valve] = self.valves[edit.valve]._replace(setting_m=edit.setting_m)
        else:
            [link] = self._links([edit.valve])
            if self.network.link_kind[link] != LinkKind.PRV:
                raise NeedsText
            setting = edit.setting_m / self.network.units.factor("pressure")
            self.closed.discard(link)
            self.links[link] = self._setup(link).opened()._replace(setting=setting)
        if edit.changes:
            self.schedules.append(edit)


def _with_values(array: Floats, indices: Ints | list[int], values: ArrayLike) -> Floats:
    changed = array.copy()
    changed[indices] = values
    return changed


def _site_of(edit: edits.InsertValve, network: Network) -> Site:
    link = network.link_index[edit.pipe]
    start = int(network.start[link])
    end = int(network.end[link])
    beside = network.node_index[edit.nodes[0].host]
    opposite = end if beside == start else start

    at_far_end = edit.valve.start in edit.pipe_ends  # the pipe leads to the valve's inlet
    upstream = opposite if at_far_end else beside
    return Site(
        link=link,
        upstream=upstream,
        downstream=beside if at_far_end else opposite,
        direction=1 if upstream == start else -1,
        at_far_end=at_far_end,
        elevation_m=edit.nodes[-1].elevation_m,
        is_new=True,
        size=edit.size,
    )
