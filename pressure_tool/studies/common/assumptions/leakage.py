"""The background leakage that the options add to a model."""

from typing import NamedTuple

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.leak_share import calibrate
from pressure_tool.hydraulics.leakage import Leakage
from pressure_tool.hydraulics.model import Model
from pressure_tool.network import edits
from pressure_tool.network.draft import number
from pressure_tool.network.model import Network
from pressure_tool.network.patch import has_added_emitters, patched
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.units import parse_share

_FIRST_COEFFICIENT = 1e-9  # m³/s per m of pipe per m^exponent: it stands in until --leak-share has found the real one
_MOST_LEAK_SHARE = 0.95
_ALIKE_SHARE = 0.01


class LeakingModel(NamedTuple):
    model: Model
    coefficient: float | None  # None where the options add no leakage


def with_leakage(network: Network, options: CommonOptions, warnings: list[str]) -> LeakingModel:
    if options.leak_coefficient is not None and options.leak_share is not None:
        raise InputError("--leak-coefficient and --leak-share both set the leakage. Give only one of them.")
    if options.leak_in_demand and options.leak_share is None:
        raise InputError("--leak-in-demand: it needs the share to take out. Add --leak-share, such as 25%.")
    if not options.leak_coefficient and options.leak_share is None:
        return LeakingModel(Model(network), None)

    if has_added_emitters(network):
        warnings.append("The leakage that an earlier run wrote into this file is replaced, not added to.")
        network = patched(network, [edits.RemoveAddedEmitters()])
    if Model(network).leaks:
        warnings.append(
            "The file has emitters or [LEAKAGE] of its own, and the options add background leakage on top of them. "
            "If they already stand for it, leave the leak options out."
        )

    law = Leakage(
        model="pipe" if options.leak_model == "pipe" else "node",
        coefficient=options.leak_coefficient or _FIRST_COEFFICIENT,
        exponent=options.leak_exponent,
        own=network.emitters,
        own_exponent=network.settings.emitter_exponent,
    )
    if options.leak_share is None:
        return _leaking(network, law, [])
    return _leaking_a_share(network, law, options.leak_share, options.leak_in_demand)


def coefficient_of_an_earlier_run(network: Network) -> float | None:
    """From the emitters that it wrote. None unless every metre of pipe still leaks alike, as before any renewal."""
    has_pipes = network.served_length_m > 0
    if not has_added_emitters(network) or not has_pipes.any():
        return None
    per_metre = network.emitters[has_pipes] / network.served_length_m[has_pipes]
    usual = float(np.median(per_metre))
    return usual if per_metre.min() >= usual * (1 - _ALIKE_SHARE) > 0 else None


def _leaking_a_share(network: Network, law: Leakage, given_share: float | str, out_of_demand: bool) -> LeakingModel:
    share = parse_share(given_share, "--leak-share")
    if share == 0 and not Model(network).leaks:
        return LeakingModel(Model(network), None)
    if share > _MOST_LEAK_SHARE:
        raise InputError(
            f"--leak-share: '{given_share}' leaves no water for demand. Give {_MOST_LEAK_SHARE:.0%} or less."
        )
    law, multiplier = calibrate(_leaking(network, law, []).model, law, share, out_of_demand)
    changes: list[edits.Edit] = []
    if out_of_demand:
        changes.append(edits.SetOptions({"DEMAND MULTIPLIER": number(multiplier)}))
    return _leaking(network, law, changes)


def _leaking(network: Network, law: Leakage, changes: list[edits.Edit]) -> LeakingModel:
    """The network with these changes, and with the law's emitters in its text."""
    coefficients = dict(zip(network.node_ids, law.first_emitters(network).tolist(), strict=False))
    network = patched(network, [*changes, edits.SetEmitters(coefficients, law.exponent)])
    return LeakingModel(Model(network, None if law.fits_emitters else law), law.coefficient)
