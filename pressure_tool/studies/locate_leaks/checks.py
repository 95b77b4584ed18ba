"""Refuses readings that cannot place a leak: too few of them, or some from where the model has no water."""

import numpy as np

from pressure_tool.errors import InputError, counted, listing
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.studies.locate_leaks.conditions import Conditions


def check_enough_sensors(conditions: Conditions, leaks_asked: int | None) -> None:
    evidence = conditions.evidence
    wanted = leaks_asked or 1
    most = evidence.most_leaks()
    if most >= wanted:
        return

    remedies = ["Add sensors"]
    if most > 0:
        remedies.append("ask for fewer --leaks")
    if evidence.total is None:
        remedies.append("or give --total")

    sensors = len(evidence.sensors)
    raise InputError(
        f"{conditions.file_name}: too few readings. {counted(sensors, 'pressure or flow sensor')} cannot place "
        f"{counted(wanted, 'leak')}: that takes at least {sensors + wanted - most}. {', '.join(remedies)}."
    )


def check_supplied(conditions: Conditions, as_modelled: Run) -> None:
    evidence = conditions.evidence
    is_cut_off = np.isnan(would_read(evidence.sensors, as_modelled))
    is_read_while_cut_off = (is_cut_off & evidence.present).any(axis=0)
    if is_read_while_cut_off.any():
        names = listing(evidence.sensors[column].id for column in np.flatnonzero(is_read_while_cut_off))
        raise InputError(
            f"{conditions.file_name}: in the model, {names} is cut off from every source. "
            "Open its supply in the model, or leave the sensor out."
        )
