"""Edits applied to the user's text."""

from collections.abc import Iterable
from functools import singledispatchmethod

from pressure_tool.network import controls, edits
from pressure_tool.network.document import MARK, Document, Line
from pressure_tool.network.draft import Draft, number
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.parse import HOST_NOTE, parse
from pressure_tool.network.valves import fresh_id
from pressure_tool.units import clock

LEAK_NOTE = f"{MARK}: leakage"


def patched(network: Network, changes: Iterable[edits.Edit]) -> Network:
    """The network that results from writing the edits into the text and reading it again."""
    changes = list(changes)
    return parse(patched_text(network, changes)) if changes else network


def patched_text(network: Network, changes: Iterable[edits.Edit]) -> Document:
    patcher = _Patcher(network)
    for edit in changes:
        patcher.apply(edit)
    return patcher.draft.finish()


def has_added_emitters(network: Network) -> bool:
    return any(line.comment == LEAK_NOTE for line in network.document.rows("EMITTERS"))


def _control_time(seconds: int) -> str:
    """EPANET truncates hours × 3600, which lands a second early for some h:mm. A quarter second more is safe."""
    hours, minutes, rest = seconds // 3600, seconds // 60 % 60, seconds % 60
    exact = int(3600.0 * (hours + minutes / 60.0 + rest / 3600.0)) == seconds
    return clock(seconds) if exact else f"{(seconds + 0.25) / 3600:.6f}"


class _Patcher:
    def __init__(self, network: Network) -> None:
        self.network, self.units = network, network.units
        self.draft = Draft(network.document)
        self.released: set[str] = set()

    @singledispatchmethod
    def apply(self, edit: object) -> None:
        raise TypeError(edit)

    @apply.register
    def _options(self, edit: edits.SetOptions) -> None:
        for name, value in edit.values.items():
            self.draft.set_option(name, value)

    @apply.register
    def _pattern(self, edit: edits.SetDemandPattern) -> None:
        name = fresh_id(self.network, "day", "pattern", self.network.patterns)
        for at in range(0, len(edit.factors), 12):
            self.draft.add("PATTERNS", name, *edit.factors[at : at + 12], note=f"{MARK}: from step {at}")
        self.draft.set_option("PATTERN", name)
        for section, place in (("JUNCTIONS", 3), ("DEMANDS", 2)):
            for line in self.draft.rows(section):
                if len(line.tokens) > place:
                    self.draft.change(line, line.with_tokens({place: name}))

    @apply.register
    def _emitters(self, edit: edits.SetEmitters) -> None:
        own = [line for line in self.draft.rows("EMITTERS") if line.comment != LEAK_NOTE]
        same_exponent = edit.exponent == self.network.settings.emitter_exponent
        for line in self.draft.rows("EMITTERS"):
            if line.comment == LEAK_NOTE and line.tokens[0] in edit.coefficients:
                self.draft.change(line, None)
        if not same_exponent:
            self.draft.set_option("EMITTER EXPONENT", number(edit.exponent))
        # Without our lines the user's own would hold again, but not under another exponent.
        note = LEAK_NOTE if same_exponent or not own else f"{MARK}: refitted to the new exponent"
        overridden = {line.tokens[0] for line in own}
        factor = self.units.emitter_factor(edit.exponent)
        for junction, coefficient in edit.coefficients.items():
            if coefficient > 0 or junction in overridden:
                self.draft.add("EMITTERS", junction, coefficient / factor, note=note)

    @apply.register
    def _no_emitters(self, _: edits.RemoveAddedEmitters) -> None:
        for line in self.draft.rows("EMITTERS"):
            if line.comment == LEAK_NOTE:
                self.draft.change(line, None)

    @apply.register
    def _release(self, edit: edits.ReleaseLinks) -> None:
        if self.released.issuperset(edit.links):
            return
        self.released.update(edit.links)
        for line, into in controls.without_links(self.network.document, self.released).items():
            self.draft.change(line, into)

    @apply.register
    def _close(self, edit: edits.CloseLinks) -> None:
        self.apply(edits.ReleaseLinks(edit.links))
        for name in edit.links:
            link, line = self.network.link_index[name], self.draft.link_line(name)
            if self.network.link_kind[link] == LinkKind.CHECK_PIPE:
                self.draft.change(line, line.with_tokens({min(len(line.tokens) - 1, 7): "CLOSED"}))
                continue
            if link in self.network.pumps and self.network.pumps[link].pattern:
                place = next(at for at in range(3, len(line.tokens), 2) if line.tokens[at].upper().startswith("PATT"))
                self.draft.change(line, line.with_tokens({place: "SPEED", place + 1: "1"}))
            self._clear_status(name)
            self.draft.add("STATUS", name, "CLOSED")

    @apply.register
    def _open(self, edit: edits.OpenLinks) -> None:
        for name in edit.links:
            line = self.draft.link_line(name)
            if line.section == "PIPES" and line.tokens[:8][-1].upper().startswith("CLOSED"):
                self.draft.change(line, line.with_tokens({min(len(line.tokens) - 1, 7): "OPEN"}))
            self._clear_status(name)

    @apply.register
    def _add_pipe(self, edit: edits.AddPipe) -> None:
        sizes = edit.length_m / self.units.factor("length"), edit.diameter_m / self.units.factor("diameter")
        self.draft.add("PIPES", *edit.link, *sizes, edit.roughness, 0, "OPEN")

    @apply.register
    def _resize(self, edit: edits.ResizePipes) -> None:
        for line in self.draft.rows("PIPES"):
            if line.tokens[0] in edit.sizes:
                diameter, roughness = edit.sizes[line.tokens[0]]
                values = {4: number(diameter / self.units.factor("diameter")), 5: number(roughness)}
                changed = {at: text for at, text in values.items() if float(text) != float(line.tokens[at])}
                self.draft.change(line, line.with_tokens(changed))

    @apply.register
    def _split_pipe(self, edit: edits.SplitPipe) -> None:
        pipe, note = self.draft.link_line(edit.pipe), f"{MARK}: on pipe {edit.pipe}"
        length = float(pipe.tokens[3])
        self.draft.change(pipe, pipe.with_tokens({2: edit.node, 3: number(length * edit.fraction)}))
        self.draft.add("JUNCTIONS", edit.node, edit.elevation_m / self.units.factor("length"), 0, note=note)
        self.draft.add("COORDINATES", edit.node, *edit.point)
        rest = length * (1 - edit.fraction)
        self.draft.add(
            "PIPES", edit.second_part, edit.node, pipe.tokens[2], rest, *pipe.tokens[4:6], 0, "OPEN", note=note
        )
        for line in [line for line in self.draft.rows("VERTICES") if line.tokens[0] == edit.pipe][
            edit.vertices_before :
        ]:
            self.draft.change(line, line.with_tokens({0: edit.second_part}))
        for line in self.draft.rows("LEAKAGE"):
            if line.tokens[0] == edit.pipe:
                self.draft.add("LEAKAGE", edit.second_part, *line.tokens[1:3])

    def _clear_status(self, link: str) -> None:
        for line in self.draft.rows("STATUS"):
            if line.tokens[0] == link:
                self.draft.change(line, line.commented_out("changed"))

    def _add_node(self, node: edits.NewNode) -> None:
        elevation = node.elevation_m / self.units.factor("length")
        self.draft.add("JUNCTIONS", node.id, elevation, 0, note=HOST_NOTE + node.host)
        for line in self.draft.rows("COORDINATES"):
            if line.tokens[0] == node.host:
                self.draft.add("COORDINATES", node.id, *line.tokens[1:3])
                break

    @apply.register
    def _insert_valve(self, edit: edits.InsertValve) -> None:
        pipe: Line = self.draft.link_line(edit.pipe)
        self.draft.change(pipe, pipe.with_tokens({1: edit.pipe_ends[0], 2: edit.pipe_ends[1]}))
        for node in edit.nodes:
            self._add_node(node)
        diameter, roughness = pipe.tokens[4:6]
        for stub in edit.stubs:
            self.draft.add(
                "PIPES", *stub, edits.STUB_LENGTH_M / self.units.factor("length"), diameter, roughness, 0, "OPEN"
            )
        self.draft.add("VALVES", *edit.valve, diameter, "PRV", 0, 0, note=f"{MARK}: on pipe {edit.pipe}")

    @apply.register
    def _set_valve(self, edit: edits.SetValve) -> None:
        def setting(metres: float) -> str:
            return number(round(metres / self.units.factor("pressure"), 5))

        line = self.draft.link_line(edit.valve)
        self.draft.change(line, line.with_tokens({5: setting(edit.setting_m)}))
        self._clear_status(edit.valve)
        for seconds, metres in edit.changes:
            when = "CLOCKTIME" if edit.daily else "TIME"
            self.draft.add("CONTROLS", "LINK", edit.valve, setting(metres), "AT", when, _control_time(seconds))
