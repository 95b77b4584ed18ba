"""Tags that are neither in the model nor in --sensors-map."""

from collections.abc import Mapping
from typing import NamedTuple

from pressure_tool.errors import InputError, counted, excerpt, listing
from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements.sensor_names import SensorNames

_MOST_LISTED = 30


class Unmatched(NamedTuple):
    where: str  # it first stands
    kind: SensorKind | None = None


def about_unmatched(unmatched: Mapping[str, Unmatched], names: SensorNames, has_others: bool) -> list[str]:
    """With a map, a warning: a historian exports many tags that no model has. Without one, they are refused."""
    if not unmatched:
        return []
    tags = list(unmatched)
    suggested = [_with_nearest(tag, names) for tag in tags[:_MOST_LISTED]]
    listed = listing([*suggested, *tags[_MOST_LISTED:]], _MOST_LISTED)
    if names.has_map and has_others:
        return [f"Passed over, {counted(len(tags), 'tag')} that neither the model nor --sensors-map has: {listed}."]
    sought = {"link" if each.kind == "flow" else "node" if each.kind else "" for each in unmatched.values()}
    what = (sought.pop() if len(sought) == 1 else "") or "node or link"
    raise InputError(
        f"{unmatched[tags[0]].where}: {names.network.name} has no {what} {listed}. "
        "Use the model's IDs, or tie each tag to one with --sensors-map."
    )


def _with_nearest(tag: str, names: SensorNames) -> str:
    nearest = names.nearest(tag)
    return f"'{excerpt(tag)}' (did you mean {' or '.join(nearest)}?)" if nearest else f"'{excerpt(tag)}'"
