"""Controls and rule actions switched off, and on again, in the open engine. None is deleted, so all keep their order."""

from collections import defaultdict
from collections.abc import Set
from ctypes import byref, c_double, c_int
from functools import cached_property
from typing import Literal, NamedTuple

from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Count, Trigger
from pressure_tool.network.columns import ControlColumn
from pressure_tool.network.document import Line
from pressure_tool.network.model import Network

_NO_STATUS = -1  # of a rule's action

_Branch = Literal["then", "else"]


class _Control(NamedTuple):
    """A simple control on a time or on a tank's level."""

    number: int

    def switch(self, project: Project, on: bool) -> None:
        project.call("setcontrolenabled", self.number, on)


class _PressureControl(NamedTuple):
    """EPANET 2.3.5 obeys a disabled control on a junction's pressure, but not one that has lost its link."""

    number: int
    trigger: Trigger
    link: int
    setting: float
    junction: int
    pressure: float

    def switch(self, project: Project, on: bool) -> None:
        link = self.link + 1 if on else toolkit.NO_INDEX
        setting = c_double(self.setting)
        project.call("setcontrol", self.number, self.trigger, link, setting, self.junction + 1, c_double(self.pressure))


class _RuleAction(NamedTuple):
    """An action with neither a status nor a setting does nothing, and leaves the rule its other actions."""

    rule: int
    branch: _Branch
    number: int
    link: int
    status: int
    setting: float

    def switch(self, project: Project, on: bool) -> None:
        status = self.status if on else _NO_STATUS
        setting = self.setting if on else toolkit.NO_SETTING
        project.call(f"set{self.branch}action", self.rule, self.number, self.link + 1, status, c_double(setting))


_Action = _Control | _PressureControl | _RuleAction


class Controls:
    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._released: Set[int] = frozenset()

    def release(self, links: Set[int]) -> None:
        """Makes these the only links that the file's controls and rules leave alone."""
        for link in links ^ self._released:
            for action in self._actions[link]:
                action.switch(self._project, on=link not in links)
        self._released = links

    @cached_property
    def _actions(self) -> dict[int, list[_Action]]:
        """By link. They are read before the first is switched off."""
        actions: dict[int, list[_Action]] = defaultdict(list)
        for number, line in enumerate(self._network.document.rows("CONTROLS"), start=1):
            link = self._network.link_index[line.tokens[ControlColumn.LINK]]
            actions[link].append(self._read_control(number, line))
        for rule in range(1, self._project.integer("getcount", Count.RULES) + 1):
            for action in self._read_rule(rule):
                actions[action.link].append(action)
        return actions

    def _read_control(self, number: int, line: Line) -> _Control | _PressureControl:
        trigger, link, node = c_int(), c_int(), c_int()
        unused = byref(c_double())
        self._project.call("getcontrol", number, byref(trigger), byref(link), unused, byref(node), unused)
        if not 1 <= node.value <= self._network.junction_count:
            return _Control(number)

        # The numbers come from the text, since the engine's conversions can change their last digit.
        _, _, setting, _, _, _, _, pressure, *_ = line.tokens  # LINK id setting IF NODE id BELOW pressure
        return _PressureControl(
            number=number,
            trigger=Trigger(trigger.value),
            link=link.value - 1,
            setting=_control_setting(setting),
            junction=node.value - 1,
            pressure=float(pressure),
        )

    def _read_rule(self, rule: int) -> list[_RuleAction]:
        premises, then_count, else_count = c_int(), c_int(), c_int()
        priority = c_double()
        self._project.call("getrule", rule, byref(premises), byref(then_count), byref(else_count), byref(priority))
        then_actions = [self._read_action(rule, "then", index + 1) for index in range(then_count.value)]
        else_actions = [self._read_action(rule, "else", index + 1) for index in range(else_count.value)]
        return then_actions + else_actions

    def _read_action(self, rule: int, branch: _Branch, number: int) -> _RuleAction:
        link, status = c_int(), c_int()
        setting = self._project.number(f"get{branch}action", rule, number, byref(link), byref(status))
        return _RuleAction(rule, branch, number, link.value - 1, status.value, setting)


def _control_setting(word: str) -> float:
    if word.upper().startswith("OPEN"):
        return toolkit.SET_OPEN
    if word.upper().startswith("CLOSED"):
        return toolkit.SET_CLOSED
    return float(word)
