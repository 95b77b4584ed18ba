"""The sizes that each pipe may have.

A choice is a product of the catalogue, or to keep the pipe as it is. Designs come in two forms:

- picks: by pipe, the index of one choice.
- a blend: by pipe and choice, the share of the pipe's length that is laid so. This is a split-pipe design, which a
  linear programme can optimise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.network.model import Network
from pressure_tool.studies.size_pipes.catalog import Product

NO_CLASS = -1  # the size class and the material class of a pipe that is kept

_USUAL_VELOCITY_M_PER_S = 1.0
# How `nearest` weighs a choice, against a resistance that is too low by a factor of e.
_TOO_NARROW_WEIGHT = 2  # a resistance that is too high by that factor
_DEAREST_WEIGHT = 0.2  # the cost of the pipe's dearest choice
_LEAST_COST = 1e-9  # spares a catalogue without prices a division by zero
_SAME_RESISTANCE_SHARE = 1e-9
_LEAST_RESISTANCE_GAP = 1e-12  # spares a blend of one choice a division by zero


@dataclass(frozen=True, eq=False, kw_only=True)
class PipeChoices:
    """Throughout the search, "by pipe" means in the order of `links`. The last choice is to keep the pipe."""

    network: Network  # before any change
    is_placeholder: Flags  # by link: whether the user's file left its diameter open
    links: Ints  # the pipes that may change, by their index in the network
    products: tuple[Product, ...]  # the choices but the last

    # By pipe and choice.
    allowed: Flags
    diameter_m: Floats
    roughness: Floats  # in SI
    cost: Floats  # of the whole pipe

    # By choice.
    rating_m: Floats
    leak_factor: Floats
    size_class: Ints  # numbers the distinct diameters, from the smallest
    material_class: Ints

    @property
    def pipe_count(self) -> int:
        return len(self.links)

    @property
    def choice_count(self) -> int:
        return len(self.products) + 1

    @property
    def keep(self) -> int:
        """The choice that leaves a pipe as it is."""
        return len(self.products)

    def head_loss_m(self, pipes: Ints, diameter_m: Floats, roughness: Floats, flow: Floats) -> Floats:
        """Of these pipes, were they of these sizes. A pipe may be listed more than once."""
        links = self.links[pipes]
        only_these = replace(
            self.network,
            diameter_m=diameter_m,
            roughness=roughness,
            length_m=self.network.length_m[links],
            minor_loss=self.network.minor_loss[links],
        )
        loss_m, _ = pipe_loss(only_these, flow)
        return loss_m

    @cached_property
    def resistance(self) -> Floats:
        """By pipe and choice: the head loss at one ordinary flow, which is enough to order and to blend the choices."""
        median_area_m2 = np.pi / 4 * np.median(self.diameter_m) ** 2
        pipes = np.repeat(np.arange(self.pipe_count), self.choice_count)
        flow = np.full(len(pipes), _USUAL_VELOCITY_M_PER_S * median_area_m2)
        loss_m = self.head_loss_m(pipes, self.diameter_m.ravel(), self.roughness.ravel(), flow)
        return loss_m.reshape(self.allowed.shape)

    def blend_resistance(self, blend: Floats) -> Floats:
        """By pipe. Its parts lie in series, so their resistances add up."""
        return (blend * self.resistance).sum(axis=1)

    def as_blend(self, picks: Ints) -> Floats:
        return np.eye(self.choice_count)[picks]

    def blend_with_resistance(self, resistance: Floats, allowed: Flags) -> Floats:
        """Each pipe as a blend of the two choices whose resistances lie on either side of the one given."""
        gap = np.where(allowed, self.resistance / resistance[:, None] - 1, np.nan)
        wider = np.where(gap <= _SAME_RESISTANCE_SHARE, gap, -np.inf).argmax(axis=1)
        narrower = np.where(gap >= -_SAME_RESISTANCE_SHARE, gap, np.inf).argmin(axis=1)

        pipes = np.arange(self.pipe_count)
        span = np.maximum(gap[pipes, narrower] - gap[pipes, wider], _LEAST_RESISTANCE_GAP)
        narrower_share = np.clip(-gap[pipes, wider] / span, 0, 1)[:, None]
        return (1 - narrower_share) * self.as_blend(wider) + narrower_share * self.as_blend(narrower)

    def nearest(self, resistance: Floats, allowed: Flags) -> Ints:
        """By pipe: the cheapest choice with about this resistance, leaning to less."""
        log_ratio = np.log(self.resistance / resistance[:, None])
        mismatch = np.where(log_ratio > 0, _TOO_NARROW_WEIGHT * log_ratio, -log_ratio)

        dearest = self.cost.max(axis=1, keepdims=True)
        expense = _DEAREST_WEIGHT * self.cost / (dearest + _LEAST_COST)
        return np.where(allowed, mismatch + expense, np.inf).argmin(axis=1)

    def widest(self, allowed: Flags) -> Ints:
        """By pipe: the cheapest choice with about the least resistance."""
        least_resistance = np.where(allowed, self.resistance, np.inf).min(axis=1)
        return self.nearest(least_resistance, allowed)


def classes_among(classes: Ints) -> list[int]:
    """The distinct size or material classes among these, in order. Kept pipes do not count."""
    return sorted(set(classes.tolist()) - {NO_CLASS})
