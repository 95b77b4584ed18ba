"""Pipes whose roughness is expected to be off by the same factor."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Ints
from pressure_tool.errors import counted
from pressure_tool.network.model import Network
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import read_table
from pressure_tool.units import Display, readable

_FIELDS = (
    Field("pipe", "pipes?|links?|id", is_number=False),
    Field("group", "groups?|material|class|cluster|category", is_number=False),
)
_SIZE_CLASSES_M = (0.125, 0.225, 0.425)  # between the usual sizes of 100 and 150 mm, 200 and 250, 400 and 450
_MOST_VALUES = 12  # of roughness, or of tags. More are no classes
_ROUGHNESS_CLASSES = 4  # into which more values are parted
_TAG_ITEMS = 3  # LINK, its ID, and the tag


class Groups(NamedTuple):
    pipes: Ints  # all the user's pipes
    of_pipe: Ints  # for each of those, its group
    names: tuple[str, ...]


def pipe_groups(
    network: Network, path: Path | None, encoding: str | None, display: Display, warnings: list[str]
) -> Groups:
    pipes = np.flatnonzero(network.is_pipe & ~network.is_stub)
    listed = _listed(path, network, encoding, warnings) if path else {}
    others = np.array([pipe for pipe in pipes.tolist() if pipe not in listed], int)
    if path and len(others):
        warnings.append(f"{path.name} lacks {counted(len(others), 'pipe')}, grouped by tag, diameter and roughness.")

    name_of = listed | _by_likeness(network, others, display)
    names = tuple(dict.fromkeys(name_of.values()))
    numbers = {name: number for number, name in enumerate(names)}
    return Groups(pipes, np.array([numbers[name_of[pipe]] for pipe in pipes.tolist()], int), names)


def _listed(path: Path, network: Network, encoding: str | None, warnings: list[str]) -> dict[int, str]:
    table = read_table(path, _FIELDS, encoding)
    name_of: dict[int, str] = {}
    devices = 0
    for row in table.rows:
        pipe = table.identifier(row, "pipe", network.link_index)
        link = network.find_link(pipe, table.where(row))
        group = table.identifier(row, "group")
        if not network.is_pipe[link]:
            devices += 1
        elif name_of.setdefault(link, group) != group:
            raise table.fault(row, f"pipe '{pipe}' is already in group '{name_of[link]}'", "Keep one of the rows")
    if devices:
        warnings.append(f"{path.name} lists {counted(devices, 'link')} without roughness: pumps and valves have none.")
    return {link: name for link, name in name_of.items() if not network.is_stub[link]}


def _by_likeness(network: Network, pipes: Ints, display: Display) -> dict[int, str]:
    """With names such as "CI, 125 to 225 mm, roughness 100"."""
    if not len(pipes):
        return {}
    tags = _tags(network)
    sizes = _size_classes(display)
    size_of = np.searchsorted(_SIZE_CLASSES_M, network.diameter_m[pipes])
    roughness_of = _roughness_classes(network, pipes)
    return {
        int(pipes[index]): ", ".join(
            filter(None, [tags.get(network.link_ids[pipes[index]]), sizes[size_of[index]], roughness_of[index]])
        )
        for index in np.lexsort((network.roughness[pipes], size_of))
    }


def _tags(network: Network) -> dict[str, str]:
    """By link. None, where they are asset numbers and not materials or ages."""
    lines = [line for line in network.document.rows("TAGS") if len(line.tokens) >= _TAG_ITEMS]
    tags = {line.tokens[1]: line.tokens[2] for line in lines if line.word(0) == "LINK"}
    are_classes = len(set(tags.values())) <= max(_MOST_VALUES, len(tags) // _MOST_VALUES)
    return tags if are_classes else {}


def _size_classes(display: Display) -> list[str]:
    bounds = [f"{size_m / display.factor('diameter'):.0f}" for size_m in _SIZE_CLASSES_M]
    between = [f"{low} to {high}" for low, high in pairwise(bounds)]
    return [f"{text} {display.label('diameter')}" for text in (f"under {bounds[0]}", *between, f"over {bounds[-1]}")]


def _roughness_classes(network: Network, pipes: Ints) -> list[str]:
    values = network.roughness[pipes] / network.roughness_unit
    if len(np.unique(values)) <= _MOST_VALUES:
        return [f"roughness {value:g}" for value in values]

    bounds = np.quantile(values, np.arange(1, _ROUGHNESS_CLASSES) / _ROUGHNESS_CLASSES)
    class_of = np.searchsorted(bounds, values)
    names = {
        each: f"roughness {readable(values[class_of == each].min())} to {readable(values[class_of == each].max())}"
        for each in np.unique(class_of)
    }
    return [names[each] for each in class_of]
