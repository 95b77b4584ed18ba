"""Where one more station would add most energy, by the linear model and the machines' own curves."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import State
from pressure_tool.search.valves.candidates import closing_estimate, flow_directions, share_tanks_allow
from pressure_tool.search.valves.response import Response
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective, lift_weights, station_duty
from pressure_tool.units import WATER_WEIGHT_KN_PER_M3

_FRACTIONS = np.array([0.0, 0.15, 0.3, 0.5, 0.75, 1.0])[:, None]  # of the head that a pipe can take
_ALIKE = 0.98


@dataclass(frozen=True, eq=False)
class Prospect:
    link: int
    direction: int
    model: int | None
    gain_kwh: float
    outlet_head_m: Floats  # by step, at the pipe's downstream end
    effect: Floats  # on the heads, as a unit vector


def prospects(response: Response, harvest: EnergyObjective, allowed: Flags, columns: int) -> list[Prospect]:
    """For the pipes with most power at stake: each model there, and a plain valve that steers water to the turbines."""
    run, linear, catalogue = response.run, response.linear, harvest.catalogue
    network, hours = run.network, 24 * run.share
    direction = flow_directions(response)
    through = np.maximum(run.flow * direction, 0.0)
    flow, drop = station_duty(run, harvest.sites)
    slack = np.maximum(response.slack_m, 0.0) + 1e-3
    downstream = np.where(direction > 0, network.end, network.start)
    spare = np.pad(slack, ((0, 0), (0, network.node_count - slack.shape[1])), constant_values=np.inf)[:, downstream]
    room = np.minimum(closing_estimate(response) / 4, 2 * spare + drop.sum(axis=1, keepdims=True))
    at_stake = hours @ (through * room) * allowed * WATER_WEIGHT_KN_PER_M3
    links, signs = [site.link for site in harvest.sites], np.array([site.direction for site in harvest.sites])
    ups, downs = [site.upstream for site in harvest.sites], [site.downstream for site in harvest.sites]
    before, lift = harvest.power_kw(flow, drop), lift_weights(run)
    found = []
    for link in np.argsort(-at_stake, kind="stable")[:columns].tolist():
        if at_stake[link] < 0.01:
            break
        loss = np.zeros(run.flow.shape)
        loss[:, link] = direction[link]
        change = linear.respond(head_loss=loss)
        fall, own_flow = -change.head_m[:, : slack.shape[1]], direction[link] * change.flow[:, link]
        others_flow = change.flow[:, links] * signs * response.active
        others_drop = (change.head_m[:, ups] - change.head_m[:, downs]) * response.active
        # A station further down hands over its own drop first, and then the pressures start to fall.
        absorbed = np.where(others_drop < -0.05, drop / np.maximum(-others_drop, 0.05), np.inf)
        by_pressure = np.minimum(1 / np.maximum((fall / slack).max(axis=1), 5e-3), absorbed.min(axis=1, initial=np.inf))
        by_closing = through[:, link] / np.maximum(-own_flow, 1e-12)
        most = np.minimum(by_pressure, by_closing) * (run.state[:, link] > State.CLOSED)
        throttle = _FRACTIONS * most * share_tanks_allow(response, change.flow, by_pressure[None], by_closing[None])
        moved = throttle[:, :, None]
        others = hours * (harvest.power_kw(flow + moved * others_flow, drop + moved * others_drop) - before)
        others += throttle * (lift * fall).sum(axis=1)
        own = catalogue.operate(slice(None), through[:, link] + throttle * own_flow, throttle).power_kw
        gains = others[:, :, None] + hours[:, None] * np.pad(own, ((0, 0), (0, 0), (0, 1)))
        best, total = gains.argmax(axis=0), gains.max(axis=0).sum(axis=0)
        effect = fall[int(hours.argmax())]
        effect = (effect / (np.linalg.norm(effect) + 1e-12)).astype(np.float32)
        for model in np.flatnonzero(total > np.append(np.full(len(total) - 1, total[-1]), 0.0) + 0.01).tolist():
            chosen = throttle[best[:, model], np.arange(len(run))]
            head = run.head_m[:, downstream[link]] + chosen * change.head_m[:, downstream[link]]
            kind = model if model < len(catalogue.machines) else None
            found.append(Prospect(link, int(direction[link]), kind, float(total[model]), head, effect))
    return found


def handed_over(response: Response) -> Floats:
    """The slack that there would be if the stations left their head drop to others further down."""
    run, sites = response.run, response.policy.sites
    drop = station_duty(run, sites)[1].T[:, :, None]
    slack = response.slack_m + (np.maximum(response.columns[: len(sites)], 0.0) * drop).sum(axis=0)
    slack[:, [site.downstream for site in sites if site.downstream < slack.shape[1]]] = 0.0
    return slack


def varied(ranked: list[Prospect], count: int) -> list[Prospect]:
    """The first few on different pipes. Pipes along one main do nearly the same, so one stands for them all."""
    chosen: list[Prospect] = []
    for prospect in ranked:
        if len(chosen) < count and not any(
            prospect.link == other.link or prospect.effect @ other.effect > _ALIKE for other in chosen
        ):
            chosen.append(prospect)
    return chosen
