"""The pressure zones of a design, and what its closures cost in safety."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.water_age import WaterAge
from pressure_tool.network.model import Network
from pressure_tool.network.ways import Ways
from pressure_tool.search.valves.design import Design
from pressure_tool.search.zones.layouts import inner_closures
from pressure_tool.studies.common.records import DailyVolume, Length, Pressure
from pressure_tool.studies.optimize_prv.freshness import AgeFigures, Freshness
from pressure_tool.units import readable


@dataclass(frozen=True, kw_only=True)
class ZoneRow:
    """Over the file's own period. Mean pressures are weighted by the length of mains. Night is the time of least demand."""

    zone: str
    inlets: str  # the user's own links, with spaces between
    feeds: int  # how many those are
    feeds_before: int  # the ways into the same junctions without the design
    closures: int  # on its boundary or within it
    junctions: int
    mains: Length
    mean_pressure_before: Pressure | None
    mean_pressure_after: Pressure | None
    night_pressure_before: Pressure | None
    night_pressure_after: Pressure | None
    critical_node: str | None  # None where the limits hold nowhere in it
    min_pressure: Pressure | None  # at that junction
    leakage_before: DailyVolume
    leakage_after: DailyVolume
    saved: DailyVolume
    saved_percent: float | None


@dataclass(frozen=True, kw_only=True)
class MemberRow:
    node: str
    zone: str


@dataclass(frozen=True, kw_only=True)
class ZoneSafety:
    single_feed_zones: tuple[str, ...]  # that had more
    new_dead_ends: tuple[str, ...]  # junctions
    closures_within_zones: tuple[str, ...]  # with the same zone on both sides
    # None where there is neither a closure nor --max-age, or where the age cannot be found.
    water_age_before: AgeFigures | None
    water_age_after: AgeFigures | None


@dataclass(frozen=True, eq=False)
class Zones:
    """Those with water in them, the largest first."""

    rows: tuple[ZoneRow, ...]
    junctions: tuple[Flags, ...]  # of each

    def members(self, network: Network) -> Iterator[MemberRow]:
        for row, junctions in zip(self.rows, self.junctions, strict=True):
            yield from (MemberRow(node=network.node_ids[node], zone=row.zone) for node in np.flatnonzero(junctions))


def zones_of(ways: Ways, design: Design, before: Run, after: Run, limits: Limits) -> Zones:
    """`ways` are those without the design, and `after` is the run of design.inp."""
    network = ways.network
    designed = ways.with_design(design.policy.sites, design.closed)
    zone_of = designed.zone_of[: network.junction_count]
    is_wet = network.is_users_junction & ~np.isnan(limits.pressure(after)).all(axis=0)
    labels, sizes = np.unique(zone_of[is_wet], return_counts=True)
    closed = sorted(design.closed)

    rows = []
    junctions = []
    for number, label in enumerate(labels[np.argsort(-sizes, kind="stable")], start=1):
        members = designed.zone_of == label
        inlets = designed.inlets(members)
        junctions.append(members[: network.junction_count] & network.is_users_junction)
        rows.append(
            replace(
                _hydraulics(junctions[-1], before, after, limits),
                zone=f"Z{number}",
                inlets=" ".join(network.link_ids[link] for link in inlets),
                feeds=len(inlets),
                feeds_before=len(ways.inlets(members)),
                closures=int((members[network.start[closed]] | members[network.end[closed]]).sum()),
            )
        )
    return Zones(tuple(rows), tuple(junctions))


def _hydraulics(members: Flags, before: Run, after: Run, limits: Limits) -> ZoneRow:
    """A row without the zone's name and ways."""
    nodes = np.flatnonzero(members)
    leakage_before = metrics.per_day(before, before.leakage[:, nodes])
    leakage_after = metrics.per_day(after, after.leakage[:, nodes])
    critical = metrics.critical(after, replace(limits, holds=limits.holds & members))
    return ZoneRow(
        zone="",
        inlets="",
        feeds=0,
        feeds_before=0,
        closures=0,
        junctions=len(nodes),
        mains=before.network.served_length_m[nodes].sum(),
        mean_pressure_before=_mean_pressure_m(before, members),
        mean_pressure_after=_mean_pressure_m(after, members),
        night_pressure_before=_mean_pressure_m(_at_night(before), members),
        night_pressure_after=_mean_pressure_m(_at_night(after), members),
        critical_node=after.network.node_ids[critical.junction] if critical else None,
        min_pressure=after.pressure_m[critical] if critical else None,
        leakage_before=leakage_before,
        leakage_after=leakage_after,
        saved=leakage_before - leakage_after,
        saved_percent=100 * (1 - leakage_after / leakage_before) if leakage_before else None,
    )


def _at_night(run: Run) -> Run:
    """The first step with least demand."""
    return run.take(np.maximum(run.required, 0.0).sum(axis=1).argmin(keepdims=True), np.ones(1))


def _mean_pressure_m(run: Run, members: Flags) -> float | None:
    nodes = np.flatnonzero(members)
    pressure_m = run.pressure_m[:, nodes]
    length_m = run.network.served_length_m[nodes]
    weights = run.share[:, None] * (length_m if length_m.any() else 1.0) * ~np.isnan(pressure_m)
    return float(np.nansum(weights * pressure_m) / weights.sum()) if weights.any() else None


def safety_of(ways: Ways, design: Design, zones: Zones, freshness: Freshness, age: WaterAge | None) -> ZoneSafety:
    """`age` is that of the design."""
    network = ways.network
    designed = ways.with_design(design.policy.sites, design.closed)
    dead_ends = np.flatnonzero(designed.is_dead_end & ~ways.is_dead_end)
    age_before = freshness.before if age else None
    return ZoneSafety(
        single_feed_zones=tuple(row.zone for row in zones.rows if row.feeds == 1 < row.feeds_before),
        new_dead_ends=tuple(network.node_ids[node] for node in dead_ends),
        closures_within_zones=tuple(network.link_ids[link] for link in sorted(inner_closures(designed, design.closed))),
        water_age_before=freshness.figures(age_before) if age_before else None,
        water_age_after=freshness.figures(age) if age else None,
    )


def safety_in_words(safety: ZoneSafety, has_closures: bool) -> Iterator[str]:
    if has_closures or safety.single_feed_zones:
        single = _counted_by_name(safety.single_feed_zones, "zone")
        dead_ends = _counted_by_name(safety.new_dead_ends, "new dead end")
        yield f"The design leaves {single} with a single feed in place of several, and {dead_ends}."
    if inner := safety.closures_within_zones:
        yield (
            f"Shut within a zone, not on a boundary: {_counted_by_name(inner, 'pipe')}. "
            "Such closures work by friction, so their effect changes with the demand."
        )

    before, after = safety.water_age_before, safety.water_age_after
    if before and after:
        unsettled = [age.days for age in (before, after) if not age.settled]
        caveat = f" It was still rising after {unsettled[0]} days." if unsettled else ""
        yield (
            f"Water age goes from {readable(before.mean_h)} h to {readable(after.mean_h)} h on average, "
            f"and from {readable(before.max_h)} h to {readable(after.max_h)} h at worst ({after.oldest_node}).{caveat}"
        )
    elif has_closures:
        yield "The age of the water is not known: the model has no consumers, or EPANET cannot run it for long enough."


def _counted_by_name(names: tuple[str, ...], noun: str) -> str:
    return f"{counted(len(names), noun)} ({listing(names)})" if names else f"no {noun}"
