"""When a junction is added, EPANET 2.3.5 renumbers the sources in its rules, but for the first of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_double, c_int
from typing import NamedTuple

from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Count

_ABOUT_A_NODE = 6  # EN_R_NODE


class _Premise(NamedTuple):
    """All count from 1, as in the engine."""

    rule: int
    number: int
    node: int


@contextmanager
def rules_following_sources(project: Project, junction_count: int) -> Iterator[None]:
    """For a block that adds junctions to an engine which has so many."""
    on_sources = [premise for premise in _premises_on_nodes(project) if premise.node > junction_count]
    nodes_before = project.integer("getcount", Count.NODES)
    yield
    added = project.integer("getcount", Count.NODES) - nodes_before
    for premise in on_sources:
        project.call("setpremiseindex", premise.rule, premise.number, premise.node + added)


def _premises_on_nodes(project: Project) -> Iterator[_Premise]:
    for rule in range(1, project.integer("getcount", Count.RULES) + 1):
        premises, then_actions, else_actions, priority = c_int(), c_int(), c_int(), c_double()
        project.call("getrule", rule, byref(premises), byref(then_actions), byref(else_actions), byref(priority))

        for number in range(1, premises.value + 1):
            logic, about, node, variable, relation, status = (c_int() for _ in range(6))
            parts = [byref(part) for part in (logic, about, node, variable, relation, status)]
            project.call("getpremise", rule, number, *parts, byref(c_double()))
            if about.value == _ABOUT_A_NODE:
                yield _Premise(rule, number, node.value)
