"""EPANET 2.2, as wntr ships it: what it lacks, and what it reads otherwise than 2.3."""

import ctypes
from dataclasses import replace
from typing import Any, NamedTuple

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.leakage import has_cracks
from pressure_tool.network.columns import EmitterColumn, ValveColumn
from pressure_tool.network.document import Document
from pressure_tool.network.draft import Draft, number
from pressure_tool.network.model import Network
from pressure_tool.network.settings import option_on

_PRESSURE_UNITS = {"us": ("psi",), "si": ("m", "kpa")}
_VERSION = 2.2


class Restatement(NamedTuple):
    """A model in the older engine's terms."""

    why: str  # goes on from "EPANET 2.2"
    document: Document


def library() -> ctypes.CDLL:
    """Only the library is used. wntr never sees the model, since its reader and writer would change it."""
    try:
        from wntr.epanet.toolkit import ENepanet  # here, since it takes seconds

        loaded: Any = ENepanet(version=_VERSION).ENlib
    except (ImportError, OSError) as error:
        raise SolverError(f"it does not load ({error})") from None
    return loaded


def check_readable(network: Network) -> None:
    units = network.units
    if feature := _unknown_feature(network):
        raise SolverError(f"EPANET 2.2 does not know {feature}")
    if units.pressure not in _PRESSURE_UNITS[units.system]:
        raise SolverError(f"EPANET 2.2 cannot read pressures in {units.pressure} with flows in {units.flow}")


def _unknown_feature(network: Network) -> str | None:
    if has_cracks(network):
        return "[LEAKAGE]"
    if any(line.tokens[ValveColumn.TYPE].upper() == "PCV" for line in network.document.rows("VALVES")):
        return "a PCV"
    if network.units.flow == "cms":
        return "the flow unit CMS"
    return None


def readable_text(document: Document) -> bytes:
    """Our own text, less the two things that 2.2 stops at: the backflow option, and a [LEAKAGE] without leaks."""
    draft = Draft(document)
    draft.set_option("BACKFLOW ALLOWED", None)
    document = draft.finish()
    return replace(document, lines=tuple(line for line in document.lines if line.section != "LEAKAGE")).render()


def restatement(network: Network) -> Restatement | None:
    """None where the same text means the same to both engines."""
    units = network.units
    if units.pressure == "kpa" and network.emitters.any():
        return Restatement("reads emitter coefficients per kPa, and 2.3 per metre", _with_emitters_per_kpa(network))
    if units.pressure == "m" and units.specific_gravity != 1:
        why = "multiplies pressures in metres by the specific gravity, and 2.3 does not"
        return Restatement(why, _without_specific_gravity(network))
    return None


def _with_emitters_per_kpa(network: Network) -> Document:
    scale = network.units.factor("pressure") ** network.settings.emitter_exponent
    draft = Draft(network.document)
    for line in draft.rows("EMITTERS"):
        coefficient = float(line.tokens[EmitterColumn.COEFFICIENT]) * scale
        draft.change(line, line.with_tokens({EmitterColumn.COEFFICIENT: number(coefficient)}))
    return draft.finish()


def _without_specific_gravity(network: Network) -> Document:
    draft = Draft(network.document)
    for line in draft.rows("OPTIONS"):
        if option_on(line) == "SPECIFIC GRAVITY":
            draft.change(line, None)
    return draft.finish()
