"""Pipes resized in the open engine."""

from collections.abc import Mapping
from ctypes import c_double
from functools import cached_property

from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Link
from pressure_tool.network.columns import ID, PipeColumn
from pressure_tool.network.document import Line
from pressure_tool.network.edits import PipeSize
from pressure_tool.network.model import Network

_Sizes = Mapping[int, PipeSize]  # by pipe


class PipeSizes:
    """Writes sizes into the engine, and the file's own back. They act at once."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._diameter_unit = network.units.factor("diameter")
        self._in_force: _Sizes = {}
        self._throttled: list[int] = []

    def put_in_force(self, sizes: _Sizes) -> None:
        for pipe in self._in_force.keys() - sizes.keys():
            self._restore(pipe)
        for pipe, (diameter_m, roughness) in sizes.items():
            present_diameter_m, present_roughness = self._in_force.get(pipe) or self._own_size(pipe)
            if diameter_m != present_diameter_m:
                self._project.set_link(pipe, Link.DIAMETER, diameter_m / self._diameter_unit)
            if roughness != present_roughness:
                self._project.set_link(pipe, Link.ROUGHNESS, roughness / self._network.roughness_unit)
        self._in_force = sizes

    def set_minor_losses(self, by_pipe: Mapping[int, float]) -> None:
        """After the sizes. The other pipes get their own back."""
        own = {pipe: self._network.minor_loss[pipe] for pipe in self._throttled}
        for pipe, coefficient in {**own, **by_pipe}.items():
            self._project.set_link(pipe, Link.MINOR_LOSS, coefficient)
        self._throttled = list(by_pipe)

    def _own_size(self, pipe: int) -> PipeSize:
        network = self._network
        return PipeSize(network.diameter_m[pipe], network.roughness[pipe])

    @cached_property
    def _lines(self) -> dict[str, Line]:
        return {line.tokens[ID]: line for line in self._network.document.rows("PIPES")}

    def _restore(self, pipe: int) -> None:
        """From the text, as a way through SI can change the last digit. So can EPANET's scaling of the minor loss."""
        line = self._lines[self._network.link_ids[pipe]]
        columns = (PipeColumn.LENGTH, PipeColumn.DIAMETER, PipeColumn.ROUGHNESS)
        sizes = [c_double(float(line.tokens[column])) for column in columns]
        self._project.call("setpipedata", pipe + 1, *sizes, c_double(self._network.minor_loss[pipe]))
