"""Which pipes may change, and what the catalogue offers each of them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import InputError, listing
from pressure_tool.network.model import Network
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.options.spec import File
from pressure_tool.studies.size_pipes.catalog import Product
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.choices import NO_CLASS, PipeChoices


def pipe_choices(
    network: Network, options: SizePipesOptions, products: Sequence[Product], is_placeholder: Flags
) -> PipeChoices:
    """The products in their order, and then the pipe as it is: free, of no rating, and leaking as before."""
    links = _pipes_that_may_change(network, options, is_placeholder)
    is_renewal = bool(options.pipes) or options.renew
    may_be_kept = ~is_placeholder[links] if is_renewal else np.zeros(len(links), bool)

    diameters_m = [product.diameter_m for product in products]
    new_diameter_m = np.tile(diameters_m, (len(links), 1))
    may_be_laid = np.ones(new_diameter_m.shape, bool)

    own_roughness = network.roughness[links, None]
    listed_roughness = np.array([product.roughness for product in products])
    new_roughness = np.where(np.isnan(listed_roughness), own_roughness, listed_roughness)

    cost_per_m = np.append([product.cost_per_m for product in products], 0.0)
    return PipeChoices(
        network=network,
        is_placeholder=is_placeholder,
        links=links,
        products=tuple(products),
        allowed=np.column_stack([may_be_laid, may_be_kept]),
        diameter_m=np.column_stack([new_diameter_m, network.diameter_m[links]]),
        roughness=np.column_stack([new_roughness, own_roughness]),
        cost=np.outer(network.length_m[links], cost_per_m),
        rating_m=np.append([product.rating_m for product in products], np.inf),
        leak_factor=np.append([product.leak_factor for product in products], 1.0),
        size_class=_classes(diameters_m),
        material_class=_classes([product.material for product in products]),
    )


def _pipes_that_may_change(network: Network, options: SizePipesOptions, is_placeholder: Flags) -> Ints:
    if options.pipes:
        may_change = _listed_pipes(network, options.pipes, options.encoding, is_placeholder)
    else:
        may_change = network.is_pipe & ~network.is_stub
    if not may_change.any():
        raise InputError(f"{network.name} has no pipe to size. Add some.")
    return np.flatnonzero(may_change)


def _listed_pipes(network: Network, file: File, encoding: str | None, is_placeholder: Flags) -> Flags:
    """By link."""
    listed = read_links(Path(file), network, encoding)
    not_pipes = [network.link_ids[link] for link in listed if not network.is_pipe[link]]
    if not_pipes:
        raise InputError(f"{file}: {listing(not_pipes)} is not a pipe. List only pipes.")

    is_listed = np.isin(np.arange(network.link_count), listed)
    unsized = [network.link_ids[link] for link in np.flatnonzero(is_placeholder & ~is_listed)]
    if unsized:
        raise InputError(f"{file}: pipes with placeholder diameters are not listed: {listing(unsized)}. Add them.")
    return is_listed


def _classes(values: Sequence[float] | Sequence[str]) -> Ints:
    """By choice: the rank of each product's value among the distinct ones."""
    _, ranks = np.unique(values, return_inverse=True)
    return np.append(ranks, NO_CLASS)
