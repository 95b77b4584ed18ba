"""A wntr model as .inp text, with what wntr's own writer leaves out."""

import copy
import math
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from pressure_tool.errors import InputError, listing

_GRAVITY_M_PER_S2 = 9.81  # as in wntr's leak equation
_ORIFICE_EXPONENT = 0.5
_OWN_DEMAND_LIMITS = ("minimum_pressure", "required_pressure", "pressure_exponent")


class ModelText(NamedTuple):
    text: bytes
    warnings: tuple[str, ...]


def is_wntr_model(network: object) -> bool:
    """Whoever has one has imported wntr, which need not be installed otherwise."""
    wntr = sys.modules.get("wntr")
    return wntr is not None and isinstance(network, wntr.network.WaterNetworkModel)


def model_text(model: Any) -> ModelText:
    """The model itself is not changed."""
    warnings = _about_own_demand_limits(model)
    if any(_has_leak(node) for _, node in model.nodes()):
        model = copy.deepcopy(model)
        warnings += _turn_leaks_into_emitters(model)
    return ModelText(_written(model), tuple(warnings))


def _written(model: Any) -> bytes:
    """In the model's own units, since wntr's conversion of emitters is wrong unless their exponent is 0.5."""
    import wntr

    with tempfile.TemporaryDirectory(prefix="pressure-tool-") as folder:
        path = Path(folder, "model.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        lines = path.read_bytes().splitlines(keepends=True)
    # Without its time stamp, the same model always has the same hash.
    return b"".join(line for line in lines if not line.startswith(b"; Created:"))


def _about_own_demand_limits(model: Any) -> list[str]:
    names = [
        name
        for name, junction in model.junctions()
        if any(getattr(junction, limit) is not None for limit in _OWN_DEMAND_LIMITS)
    ]
    if not names:
        return []
    return [
        f"EPANET has one set of pressures for demand in all the network, so those of {listing(names)} are not used."
    ]


def _has_leak(node: Any) -> bool:
    """wntr has no public word for it: `leak_area` stays after `remove_leak`."""
    return bool(getattr(node, "_leak", False))


def _turn_leaks_into_emitters(model: Any) -> list[str]:
    """Returns warnings."""
    switches = _leak_switches(model)
    never_started = []
    for name, node in model.nodes():
        if not _has_leak(node):
            continue
        own_switches = switches.get(name, {})
        if not own_switches and not node.leak_status:
            never_started.append(name)
            continue

        if node.node_type != "Junction":
            raise _refusal(name, "is in a tank, where EPANET has none", "Move it to a junction beside the tank")
        if not all(map(_only_opens_at_the_start, own_switches.values())):
            cause = "starts or ends by a control, and EPANET's leaks are open throughout"
            raise _refusal(name, cause, "Give it start_time=0 and no end_time")
        _add_emitter(model, node)
        for control_name in own_switches:
            model.remove_control(control_name)

    if not never_started:
        return []
    return [f"The leak at {listing(never_started)} never starts, as in wntr itself. Give add_leak start_time=0."]


def _leak_switches(model: Any) -> dict[str, dict[str, Any]]:
    """The controls that open or close a leak, by its node and then by their own names."""
    switches: dict[str, dict[str, Any]] = {}
    for name, control in model.controls():
        for action in control.actions():
            element, attribute = action.target()
            if attribute == "leak_status":
                switches.setdefault(element.name, {})[name] = control
    return switches


def _only_opens_at_the_start(control: Any) -> bool:
    from wntr.network.controls import Comparison, SimTimeCondition

    condition = control.condition
    if not isinstance(condition, SimTimeCondition) or len(control.actions()) != 1:
        return False
    is_at_start = condition._threshold == 0 and condition._relation in (Comparison.eq, Comparison.ge)
    return is_at_start and bool(control.actions()[0]._value)


def _add_emitter(model: Any, junction: Any) -> None:
    """Q = discharge coefficient · area · √(2 g h)."""
    from wntr.epanet.util import FlowUnits

    hydraulic = model.options.hydraulic
    exponent = hydraulic.emitter_exponent
    if exponent != _ORIFICE_EXPONENT and any(each.emitter_coefficient for _, each in model.junctions()):
        cause = f"has the exponent 0.5, the model's emitters have the exponent {exponent:g}, and EPANET takes only one"
        raise _refusal(junction.name, cause, "Set the junction's emitter_coefficient instead")
    hydraulic.emitter_exponent = _ORIFICE_EXPONENT

    coefficient = junction.leak_discharge_coeff * junction.leak_area * math.sqrt(2 * _GRAVITY_M_PER_S2)
    if FlowUnits[hydraulic.inpfile_units.upper()].is_traditional:  # a psi is less head of a heavier liquid
        coefficient /= math.sqrt(hydraulic.specific_gravity)
    junction.emitter_coefficient = (junction.emitter_coefficient or 0.0) + coefficient


def _refusal(node: str, cause: str, remedy: str) -> InputError:
    return InputError(f"network: the leak that add_leak put at '{node}' {cause}. {remedy}, or call remove_leak.")
