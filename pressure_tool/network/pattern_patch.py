"""New patterns written into the user's text. The user's own stay, since pumps or tariffs may share them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pressure_tool.network.columns import DemandColumn, JunctionColumn, NodeColumn, ReservoirColumn
from pressure_tool.network.document import MARK
from pressure_tool.network.draft import Draft, number
from pressure_tool.network.model import Network
from pressure_tool.network.repairs.size_limits import MULTIPLIERS_PER_LINE
from pressure_tool.network.valves import fresh_id

_FACTOR_DECIMALS = 6


class PatternPatcher:
    def __init__(self, network: Network, draft: Draft) -> None:
        self._network = network
        self._draft = draft
        self._taken = set(network.patterns)

    def set_for_all_demands(self, factors: Sequence[float]) -> None:
        name = self._add("day", "pattern", factors)
        self._draft.set_option("PATTERN", name)
        self._rename_in_demands(lambda _: name)

    def scale_demands(self, factors: Sequence[float]) -> None:
        network = self._network
        default = network.settings.default_pattern
        copies = {}
        for name in dict.fromkeys(demand.pattern or default for demand in network.demands):
            own = network.patterns.get(name) or (1.0,)
            length = math.lcm(len(own), len(factors))
            scaled = np.resize(own, length) * np.resize(factors, length)
            copies[name] = self._add("fitted", name, scaled.round(_FACTOR_DECIMALS).tolist())

        if default in copies:
            self._draft.set_option("PATTERN", copies[default])
        self._rename_in_demands(lambda name: copies.get(name, name))

    def set_head(self, reservoir: str, heads_m: Sequence[float]) -> None:
        """A head that varies keeps the user's base, and gets a pattern."""
        heads = np.round(np.array(heads_m) / self._network.units.factor("length"), _FACTOR_DECIMALS)
        line = next(line for line in self._draft.rows("RESERVOIRS") if line.id == reservoir)
        if len(heads) == 1 and len(line.tokens) <= ReservoirColumn.PATTERN:
            items = {NodeColumn.ELEVATION: number(heads[0])}
        else:
            base = float(line.tokens[NodeColumn.ELEVATION]) or 1.0
            name = self._add("head", reservoir, (heads / base).tolist())
            items = {NodeColumn.ELEVATION: number(base), ReservoirColumn.PATTERN: name}
        self._draft.change(line, line.with_tokens(items))

    def _add(self, prefix: str, stem: str, factors: Sequence[float]) -> str:
        """Returns its ID."""
        name = fresh_id(self._network, prefix, stem, self._taken)
        self._taken.add(name)
        for step in range(0, len(factors), MULTIPLIERS_PER_LINE):
            on_one_line = factors[step : step + MULTIPLIERS_PER_LINE]
            self._draft.add("PATTERNS", name, *on_one_line, note=f"{MARK}: from step {step}")
        return name

    def _rename_in_demands(self, renamed: Callable[[str], str]) -> None:
        """In each demand that names its pattern."""
        for section, column in (("JUNCTIONS", JunctionColumn.PATTERN), ("DEMANDS", DemandColumn.PATTERN)):
            for line in self._draft.rows(section):
                if column < len(line.tokens):
                    self._draft.change(line, line.with_tokens({column: renamed(line.tokens[column])}))
