"""A few numbers for each step of a long run: enough to tell like steps from unlike, and to solve any one again."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import Instant, LinkState, Run, State, inflow_to
from pressure_tool.network.model import LinkKind


@dataclass(frozen=True, eq=False, kw_only=True)
class StateLog:
    """Each array has a row for each step. Flows are in m³/s."""

    links: tuple[str, ...]  # those that controls act on
    prvs: tuple[str, ...]  # of the network that was solved
    time_s: Ints
    duration_s: Floats
    demand: Floats  # of all junctions together
    pump_flow: Floats
    tank_inflow: Floats
    tank_level_m: Floats
    is_open: Flags  # by link of `links`
    setting: Floats  # likewise, as in a LinkState
    valve_setting_m: Floats  # by installed valve, where a controller set it
    prv_flow: Floats
    prv_drop_m: Floats  # neither is ever negative

    @classmethod
    def of(cls, run: Run, links: tuple[str, ...]) -> "StateLog":
        network = run.network
        indices = [network.link_index[name] for name in links]
        setting = np.zeros((len(run), len(links)))
        for column, link in enumerate(indices):
            if not network.is_pipe[link]:
                setting[:, column] = run.setting_of(link)
        prvs = network.links_of_kind(LinkKind.PRV)
        return cls(
            links=links,
            prvs=tuple(network.link_ids[link] for link in prvs),
            time_s=run.time_s.copy(),
            duration_s=run.duration_s.copy(),
            demand=run.required.sum(axis=1),
            pump_flow=run.flow[:, list(network.pumps)],
            tank_inflow=inflow_to(network, run.flow, network.tank_nodes),
            tank_level_m=run.tank_level_m,
            is_open=run.state[:, indices] != State.CLOSED,
            setting=setting,
            valve_setting_m=run.valve_setting_m.copy(),
            prv_flow=np.maximum(run.flow[:, prvs], 0.0),
            prv_drop_m=np.fmax(run.head_m[:, network.start[prvs]] - run.head_m[:, network.end[prvs]], 0.0),
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def step_at(self, time_s: int) -> int:
        """The last that starts at this time or before."""
        return int(np.searchsorted(self.time_s, time_s, "right")) - 1

    def instant(self, step: int, duration_s: float) -> Instant:
        states = map(LinkState, self.links, self.is_open[step].tolist(), self.setting[step].tolist())
        return Instant(
            time_s=int(self.time_s[step]),
            duration_s=duration_s,
            tank_levels_m=tuple(self.tank_level_m[step].tolist()),
            link_states=tuple(states),
        )


def joined_logs(logs: Sequence[StateLog]) -> StateLog:
    names = [item.name for item in fields(StateLog) if item.name not in ("links", "prvs")]
    arrays: dict[str, Any] = {name: np.concatenate([getattr(log, name) for log in logs]) for name in names}
    return replace(logs[0], **arrays)
