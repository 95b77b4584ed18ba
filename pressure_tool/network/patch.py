"""Edits applied to the user's text."""

from collections.abc import Iterable
from functools import singledispatchmethod

from pressure_tool.network import controls, edits
from pressure_tool.network.columns import (
    ID,
    DemandColumn,
    JunctionColumn,
    LeakageColumn,
    LinkColumn,
    PipeColumn,
    PointColumn,
    PumpColumn,
    ValveColumn,
)
from pressure_tool.network.document import HOST_NOTE, MARK, Document, Line
from pressure_tool.network.draft import Draft, number
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.parse import parse
from pressure_tool.network.pattern_patch import PatternPatcher
from pressure_tool.units import HOUR, MINUTE, MINUTES_PER_HOUR, clock

LEAK_NOTE = f"{MARK}: leakage"  # on the emitters that a later run may take out again
_REFITTED_NOTE = f"{MARK}: refitted to the new exponent"

_SETTING_DECIMALS = 5
_CONTROL_TIME_MARGIN_S = 0.25

# Items of the lines that we add.
_FULL_SPEED = 1.0
_NO_DEMAND = 0
_NO_MINOR_LOSS = 0
_SETTING_TO_FOLLOW = 0  # a SetValve edit gives the real one


def patched(network: Network, changes: Iterable[edits.Edit]) -> Network:
    """The network that results from writing the edits into the text and reading it again."""
    changes = list(changes)
    if not changes:
        return network
    return parse(patched_text(network, changes))


def patched_text(network: Network, changes: Iterable[edits.Edit]) -> Document:
    """The network's text with the edits written in, in their order."""
    patcher = _Patcher(network)
    for edit in changes:
        patcher.apply(edit)
    return patcher.draft.finish()


def has_added_emitters(network: Network) -> bool:
    """Whether an earlier run wrote its leakage into this file."""
    return any(line.comment == LEAK_NOTE for line in network.document.rows("EMITTERS"))


class _Patcher:
    """One method for each kind of edit. They convert from SI to the file's units."""

    def __init__(self, network: Network) -> None:
        self.draft = Draft(network.document)
        self._network = network
        self._patterns = PatternPatcher(network, self.draft)
        self._units = network.units
        self._length_unit = network.units.factor("length")
        self._diameter_unit = network.units.factor("diameter")
        self._released: set[str] = set()
        self._held: dict[str, str] = {}  # OPEN or a setting, by link

    @singledispatchmethod
    def apply(self, edit: object) -> None:
        raise TypeError(edit)

    @apply.register
    def _set_options(self, edit: edits.SetOptions) -> None:
        for name, value in edit.values.items():
            self.draft.set_option(name, value)

    @apply.register
    def _set_demand_pattern(self, edit: edits.SetDemandPattern) -> None:
        self._patterns.set_for_all_demands(edit.factors)

    @apply.register
    def _scale_demand_patterns(self, edit: edits.ScaleDemandPatterns) -> None:
        self._patterns.scale_demands(edit.factors)

    @apply.register
    def _scale_demands(self, edit: edits.ScaleDemands) -> None:
        for section, column in (("JUNCTIONS", JunctionColumn.DEMAND), ("DEMANDS", DemandColumn.BASE)):
            for line in self.draft.rows(section):
                if line.id in edit.factors and column < len(line.tokens) and (base := float(line.tokens[column])):
                    self._set_items(line, {column: number(base * edit.factors[line.id])})

    @apply.register
    def _set_inlet_head(self, edit: edits.SetInletHead) -> None:
        self._patterns.set_head(edit.reservoir, edit.heads_m)

    @apply.register
    def _throttle_links(self, edit: edits.ThrottleLinks) -> None:
        for name, added in edit.added.items():
            line = self.draft.link_line(name)
            coefficient = number(self._network.loss_coefficient(self._network.link_index[name]) + added)
            if line.section == "VALVES":
                self._set_items(line, {ValveColumn.SETTING: coefficient})
                self._clear_status(name)
            elif len(line.tokens) == PipeColumn.STATUS and line.word(PipeColumn.MINOR_LOSS)[0].isalpha():
                status = line.tokens[PipeColumn.MINOR_LOSS]
                self._set_items(line, {PipeColumn.MINOR_LOSS: coefficient, PipeColumn.STATUS: status})
            else:
                self._set_items(line, {PipeColumn.MINOR_LOSS: coefficient})

    @apply.register
    def _set_emitters(self, edit: edits.SetEmitters) -> None:
        with_users_emitter = set()
        for line in self.draft.rows("EMITTERS"):
            if line.comment != LEAK_NOTE:
                with_users_emitter.add(line.id)
            elif line.id in edit.coefficients:
                self.draft.change(line, None)

        note = LEAK_NOTE
        if edit.exponent != self._network.settings.emitter_exponent:
            self.draft.set_option("EMITTER EXPONENT", number(edit.exponent))
            # Without our lines the user's own would hold again, but not under another exponent.
            if with_users_emitter:
                note = _REFITTED_NOTE

        emitter_unit = self._units.emitter_factor(edit.exponent)
        for junction, coefficient in edit.coefficients.items():
            if coefficient > 0 or junction in with_users_emitter:
                self.draft.add("EMITTERS", junction, coefficient / emitter_unit, note=note)

    @apply.register
    def _remove_added_emitters(self, _: edits.RemoveAddedEmitters) -> None:
        for line in self.draft.rows("EMITTERS"):
            if line.comment == LEAK_NOTE:
                self.draft.change(line, None)

    @apply.register
    def _release_links(self, edit: edits.ReleaseLinks) -> None:
        """What is left of a rule depends on all the links released so far."""
        if self._released.issuperset(edit.links):
            return
        self._released.update(edit.links)
        replacements = controls.without_links(self._network.document, self._released, self._held)
        for line, replacement in replacements.items():
            self.draft.change(line, replacement)

    @apply.register
    def _close_links(self, edit: edits.CloseLinks) -> None:
        self.apply(edits.ReleaseLinks(edit.links))
        for name in edit.links:
            link = self._network.link_index[name]
            line = self.draft.link_line(name)
            if self._network.link_kind[link] == LinkKind.CHECK_PIPE:
                # [STATUS] may not name a check valve.
                self._set_items(line, {_pipe_status_column(line): "CLOSED"})
                continue

            pump = self._network.pumps.get(link)
            if pump and pump.pattern:
                self._remove_speed_pattern(line)
            self._clear_status(name)
            self.draft.add("STATUS", name, "CLOSED")

    def _remove_speed_pattern(self, pump: Line) -> None:
        """The pattern would start the pump again. An earlier edit may have taken it out already."""
        keyword_columns = range(PumpColumn.FIRST_KEYWORD, len(pump.tokens), 2)
        items: dict[int, str] = {}
        for column in keyword_columns:
            if pump.word(column).startswith("PATT"):
                items |= {column: "SPEED", column + 1: number(_FULL_SPEED)}
        self._set_items(pump, items)

    @apply.register
    def _open_links(self, edit: edits.OpenLinks) -> None:
        for name in edit.links:
            line = self.draft.link_line(name)
            if line.section == "PIPES":
                column = _pipe_status_column(line)
                if line.word(column).startswith("CLOSED"):
                    self._set_items(line, {column: "OPEN"})
            self._clear_status(name)

    @apply.register
    def _hold_open(self, edit: edits.HoldOpen) -> None:
        status = "OPEN" if edit.setting is None else number(edit.setting)
        self._held[edit.link] = status
        self.apply(edits.ReleaseLinks((edit.link,)))
        self.apply(edits.OpenLinks((edit.link,)))

        line = self.draft.link_line(edit.link)
        if line.section == "PUMPS":
            self._set_speed(line, edit.setting or _FULL_SPEED)
        if line.section != "PIPES":
            self.draft.add("STATUS", edit.link, status)

    def _set_speed(self, pump: Line, speed: float) -> None:
        """In place of any speed or pattern of speeds that its line gives."""
        items: dict[int, str] = {}
        for column in range(PumpColumn.FIRST_KEYWORD, len(pump.tokens), 2):
            if pump.word(column).startswith(("SPEE", "PATT")):
                items |= {column: "SPEED", column + 1: number(speed)}
        self._set_items(pump, items)

    @apply.register
    def _add_pipe(self, edit: edits.AddPipe) -> None:
        length = edit.length_m / self._length_unit
        diameter = edit.diameter_m / self._diameter_unit
        self._add_open_pipe(edit.link, length, diameter, edit.roughness / self._network.roughness_unit)

    @apply.register
    def _resize_pipes(self, edit: edits.ResizePipes) -> None:
        """A value that stays the same keeps the user's spelling."""
        for line in self.draft.rows("PIPES"):
            if line.id not in edit.sizes:
                continue
            diameter_m, roughness = edit.sizes[line.id]
            wanted = {
                PipeColumn.DIAMETER: number(diameter_m / self._diameter_unit),
                PipeColumn.ROUGHNESS: number(roughness / self._network.roughness_unit),
            }
            changed = {column: text for column, text in wanted.items() if float(text) != float(line.tokens[column])}
            self._set_items(line, changed)

    @apply.register
    def _split_pipe(self, edit: edits.SplitPipe) -> None:
        pipe = self.draft.link_line(edit.pipe)
        note = f"{MARK}: on pipe {edit.pipe}"
        length = float(pipe.tokens[PipeColumn.LENGTH])
        first_length = length * edit.fraction
        second_length = length * (1 - edit.fraction)

        self._set_items(pipe, {LinkColumn.END: edit.node, PipeColumn.LENGTH: number(first_length)})
        self._add_junction(edit.node, edit.elevation_m, note)
        self.draft.add("COORDINATES", edit.node, *edit.point)
        self._add_open_pipe(
            edits.NewLink(edit.second_part, start=edit.node, end=pipe.tokens[LinkColumn.END]),
            length=second_length,
            diameter=pipe.tokens[PipeColumn.DIAMETER],
            roughness=pipe.tokens[PipeColumn.ROUGHNESS],
            note=note,
        )

        vertices = self._lines_about(edit.pipe, "VERTICES")
        for line in vertices[edit.vertices_before :]:
            self._set_items(line, {ID: edit.second_part})
        for line in self._lines_about(edit.pipe, "LEAKAGE"):
            cracks = line.tokens[LeakageColumn.AREA : LeakageColumn.EXPANSION + 1]
            self.draft.add("LEAKAGE", edit.second_part, *cracks)

    @apply.register
    def _insert_valve(self, edit: edits.InsertValve) -> None:
        """The stubs are as wide as the pipe."""
        pipe = self.draft.link_line(edit.pipe)
        diameter = pipe.tokens[PipeColumn.DIAMETER]
        roughness = pipe.tokens[PipeColumn.ROUGHNESS]

        start, end = edit.pipe_ends
        self._set_items(pipe, {LinkColumn.START: start, LinkColumn.END: end})
        for node in edit.nodes:
            self._add_beside_host(node)
        for stub in edit.stubs:
            self._add_open_pipe(stub, edits.STUB_LENGTH_M / self._length_unit, diameter, roughness)

        note = f"{MARK}: on pipe {edit.pipe}"
        valve_diameter = edit.size.diameter_m / self._diameter_unit if edit.size else diameter
        open_loss = edit.size.open_loss if edit.size else _NO_MINOR_LOSS
        self.draft.add("VALVES", *edit.valve, valve_diameter, "PRV", _SETTING_TO_FOLLOW, open_loss, note=note)

    @apply.register
    def _set_valve(self, edit: edits.SetValve) -> None:
        line = self.draft.link_line(edit.valve)
        self._set_items(line, {ValveColumn.SETTING: self._setting(edit.setting_m)})
        self._clear_status(edit.valve)

        clock_kind = "CLOCKTIME" if edit.daily else "TIME"
        for seconds, setting_m in edit.changes:
            setting = self._setting(setting_m)
            self.draft.add("CONTROLS", "LINK", edit.valve, setting, "AT", clock_kind, _control_time(seconds))

    def _setting(self, setting_m: float) -> str:
        setting = setting_m / self._units.factor("pressure")
        return number(round(setting, _SETTING_DECIMALS))

    def _lines_about(self, name: str, section: str) -> list[Line]:
        return [line for line in self.draft.rows(section) if line.tokens[ID] == name]

    def _set_items(self, line: Line, by_column: dict[int, str]) -> None:
        self.draft.change(line, line.with_tokens(by_column))

    def _clear_status(self, link: str) -> None:
        for line in self._lines_about(link, "STATUS"):
            self.draft.change(line, line.commented_out("changed"))

    def _add_junction(self, name: str, elevation_m: float, note: str) -> None:
        self.draft.add("JUNCTIONS", name, elevation_m / self._length_unit, _NO_DEMAND, note=note)

    def _add_beside_host(self, node: edits.NewNode) -> None:
        """It is drawn where its host is."""
        self._add_junction(node.id, node.elevation_m, note=HOST_NOTE + node.host)
        for line in self.draft.rows("COORDINATES"):
            if line.tokens[ID] == node.host:
                point = line.tokens[PointColumn.X : PointColumn.Y + 1]
                self.draft.add("COORDINATES", node.id, *point)
                break

    def _add_open_pipe(
        self, link: edits.NewLink, length: float, diameter: float | str, roughness: float | str, note: str = MARK
    ) -> None:
        """The sizes are in the file's units: numbers, or items copied from another line."""
        self.draft.add("PIPES", *link, length, diameter, roughness, _NO_MINOR_LOSS, "OPEN", note=note)


def _pipe_status_column(pipe: Line) -> int:
    """Where the status stands, if the line has one: last, in a line without a minor loss."""
    return min(len(pipe.tokens) - 1, PipeColumn.STATUS)


def _control_time(seconds: int) -> str:
    """EPANET truncates hours × 3600, which lands a second early for some h:mm. A quarter second more is safe."""
    all_minutes, odd_seconds = divmod(seconds, MINUTE)
    hours, minutes = divmod(all_minutes, MINUTES_PER_HOUR)
    hours_as_read = hours + minutes / MINUTES_PER_HOUR + odd_seconds / HOUR
    if int(HOUR * hours_as_read) == seconds:
        return clock(seconds)

    safe_hours = (seconds + _CONTROL_TIME_MARGIN_S) / HOUR
    return f"{safe_hours:.6f}"
