"""Links closed, opened and given settings in the open engine."""

from collections.abc import Iterable, Mapping
from ctypes import byref, c_int
from dataclasses import replace
from typing import NamedTuple

from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Link, Status
from pressure_tool.network.columns import ID, PumpColumn, ValveColumn
from pressure_tool.network.document import Line
from pressure_tool.network.model import LinkKind, Network

_WITHOUT_SETTING = (LinkKind.CHECK_PIPE, LinkKind.PIPE, LinkKind.GPV)


class LinkSetup(NamedTuple):
    """How a link starts a run."""

    kind: LinkKind
    status: Status
    setting: float = 0.0  # a valve's, in the file's units, or the speed of a pump when it is open
    pattern: str = ""  # of a pump's speed

    def closed(self) -> "LinkSetup":
        """A check valve's status cannot be set, so it becomes a plain pipe. A pattern would start a pump again."""
        if self.kind == LinkKind.CHECK_PIPE:
            return LinkSetup(LinkKind.PIPE, Status.CLOSED)
        return self._replace(status=Status.CLOSED, pattern="")

    def opened(self) -> "LinkSetup":
        return self._replace(status=_unfixed_status(self.kind))


def _unfixed_status(kind: LinkKind) -> Status:
    """What a link is when no status is given for it."""
    if kind == LinkKind.PUMP or kind in _WITHOUT_SETTING:
        return Status.OPEN
    return Status.ACTIVE


def as_defined(network: Network, link: int) -> LinkSetup:
    """By the line that defines the link. An edit of a link overrides all that [STATUS] says of it, even a setting."""
    kind = LinkKind(network.link_kind[link])
    status = _unfixed_status(kind)
    if kind in _WITHOUT_SETTING:
        return LinkSetup(kind, status)

    name = network.link_ids[link]
    if kind == LinkKind.PUMP:
        return LinkSetup(kind, status, _pump_speed(_line_of(network, "PUMPS", name)), network.pumps[link].pattern)
    return LinkSetup(kind, status, float(_line_of(network, "VALVES", name).tokens[ValveColumn.SETTING]))


def _line_of(network: Network, section: str, name: str) -> Line:
    return next(line for line in network.document.rows(section) if line.tokens[ID] == name)


def _pump_speed(line: Line) -> float:
    """The last one that the line gives. A pattern counts as full speed, which takes its place if the pump is closed."""
    pairs = line.tokens[PumpColumn.FIRST_KEYWORD :]
    speed = 1.0
    for keyword, value in zip(pairs[::2], pairs[1::2], strict=False):
        if keyword.upper().startswith("SPEE"):
            speed = float(value)
        elif keyword.upper().startswith("PATT"):
            speed = 1.0
    return speed


def with_setups(network: Network, setups: Mapping[int, LinkSetup]) -> Network:
    """The network's arrays as they would be read from a text with these setups."""
    link_kind = network.link_kind
    valve_setting = network.valve_setting.copy()
    fixed_status = dict(network.fixed_status)
    pumps = dict(network.pumps)
    for link, setup in setups.items():
        if setup.status == Status.CLOSED:
            fixed_status[link] = "CLOSED"
        else:
            fixed_status.pop(link, None)

        if setup.kind == LinkKind.PUMP:
            pumps[link] = replace(pumps[link], pattern=setup.pattern)
            valve_setting[link] = 0.0
        else:
            valve_setting[link] = setup.setting

        if setup.kind != link_kind[link]:
            link_kind = link_kind.copy()
            link_kind[link] = setup.kind
    return replace(network, link_kind=link_kind, valve_setting=valve_setting, fixed_status=fixed_status, pumps=pumps)


class LinkSetups:
    """Writes setups into the engine, and the file's own back. They act from the next restart on."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._own: dict[int, LinkSetup] = {}  # of each link that has ever been changed
        self._in_force: Mapping[int, LinkSetup] = {}

    def put_in_force(self, setups: Mapping[int, LinkSetup]) -> None:
        for link in setups.keys() - self._own.keys():
            self._own[link] = self._as_opened(link)

        changed = {}
        retyped = []
        for link in setups.keys() | self._in_force.keys():
            wanted = setups.get(link, self._own[link])
            present = self._in_force.get(link, self._own[link])
            is_newly_edited = link not in self._in_force  # the tuner may have left its own setting in the engine
            if wanted != present or is_newly_edited:
                changed[link] = wanted
            if wanted.kind != present.kind:
                retyped.append(link)

        if retyped:
            with self._project.restructuring():
                for link in retyped:
                    self._project.call("setlinktype", byref(c_int(link + 1)), changed[link].kind, toolkit.UNCONDITIONAL)
        for link, setup in changed.items():
            self._write(link, setup)
        self._in_force = setups

    def write_again(self, links: Iterable[int]) -> None:
        """For valves to which the tuner has given settings of its own."""
        for link in links:
            if link in self._in_force:
                self._write(link, self._in_force[link])

    def _as_opened(self, link: int) -> LinkSetup:
        """The network has a valve's setting to the last digit, which the engine converts. It lacks a pump's speed."""
        network = self._network
        kind = LinkKind(network.link_kind[link])
        if kind == LinkKind.PUMP:
            status = Status(int(self._project.link_value(link, Link.INITIAL_STATUS)))
            speed = self._project.link_value(link, Link.INITIAL_SETTING)
            return LinkSetup(kind, status, speed, network.pumps[link].pattern)

        status = _unfixed_status(kind)
        if link in network.fixed_status:
            status = Status[network.fixed_status[link]]
        return LinkSetup(kind, status, float(network.valve_setting[link]))

    def _write(self, link: int, setup: LinkSetup) -> None:
        project = self._project
        if setup.kind == LinkKind.CHECK_PIPE:
            return
        if setup.kind == LinkKind.PUMP:
            project.set_link(link, Link.SPEED_PATTERN, self._pattern_number(setup.pattern))
            project.set_link(link, Link.INITIAL_SETTING, 0.0 if setup.status == Status.CLOSED else setup.setting)
        elif setup.kind not in _WITHOUT_SETTING:
            project.set_link(link, Link.INITIAL_SETTING, setup.setting)

        # After the setting, which makes a valve active.
        if setup.status != Status.ACTIVE:
            project.set_link(link, Link.INITIAL_STATUS, setup.status)

    def _pattern_number(self, pattern: str) -> int:
        if not pattern:
            return toolkit.NO_INDEX
        return self._project.integer("getpatternindex", self._network.document.engine_id(pattern))
