"""Pipes that have no size yet. A file for a new design gives them a token diameter, with which it cannot be solved."""

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import counted
from pressure_tool.network.edits import PipeSize, ResizePipes
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched

_LEAST_REAL_DIAMETER_M = 0.003
_SHARE_OF_NEW_NETWORK = 0.5  # of the length of all pipes


def placeholder_pipes(network: Network) -> Flags:
    """By link."""
    return network.is_pipe & (network.diameter_m < _LEAST_REAL_DIAMETER_M)


def is_new_network(network: Network, is_placeholder: Flags) -> bool:
    """Whether so much of it is unsized that its baseline tells nothing of how it is meant to work."""
    return bool(
        network.length_m[is_placeholder].sum() > _SHARE_OF_NEW_NETWORK * network.length_m[network.is_pipe].sum()
    )


def with_placeholders_sized(network: Network, diameter_m: float) -> Network:
    """They take this diameter, and keep their roughness."""
    sizes = {
        network.link_ids[link]: PipeSize(diameter_m, network.roughness[link])
        for link in np.flatnonzero(placeholder_pipes(network))
    }
    return patched(network, [ResizePipes(sizes)]) if sizes else network


def placeholder_warnings(is_placeholder: Flags) -> list[str]:
    count = int(is_placeholder.sum())
    if not count:
        return []
    return [f"{counted(count, 'pipe')} had placeholder diameters. In the baseline they have the largest size."]
