"""The unknowns as components of the linear model, with their priors."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.headloss import minor_loss_m
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.calibrate.search.linear_model import Component, Prior
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.unknowns import Part, Throttle, Unknowns, Values

_ALL_PIPES = Prior(0.1)
_GROUPS = Prior(0.2)
_EACH_PIPE = Prior(0.05, log_spread=0.5, most=0.15)
_DEMAND = Prior(0.3)
_CONSUMERS = Prior(0.1)
_PATTERN = Prior(0.03, log_spread=2.0, most=1.0)
_LEAKAGE_PER_DEMAND = 0.5
_LEAST_LEAKAGE_DOUBT = 1e-4  # m³/s
_EXPONENT = Prior(0.3)
_THROTTLE_STEP = Prior(2.0)  # around its present value, so it only damps the steps
_INLET_M = Prior(3.0)


def unknown_components(unknowns: Unknowns, values: Values, responses: Responses) -> Iterator[Component]:
    """Where leakage is fitted, its exponent is among them even if it is held, since it is in doubt."""
    run = responses.run
    if Part.EACH_PIPE in values.of:
        yield from _of_roughness(unknowns, values, responses)

    to_demand = responses.to_all_outflows(run.delivered)
    if Part.DEMAND in values.of:
        yield Component(Part.DEMAND, _DEMAND, to_demand)
    if Part.CONSUMERS in values.of:
        yield Component(Part.CONSUMERS, _CONSUMERS, responses.to_each_outflow(run.delivered)[:, unknowns.consumers])
    if Part.PATTERN in values.of:
        model_s = responses.bins.survey.times.model_s
        by_bin = [unknowns.pattern_basis[unknowns.slots(model_s[own])].mean(axis=0) for own in responses.bins.members]
        yield Component(Part.PATTERN, _PATTERN, to_demand * np.array(by_bin)[responses.bins.bin_of])
    if Part.LEAKAGE in values.of:
        yield from _of_leakage(unknowns, values, responses)

    for link, coefficient in values.throttles.items():
        if link not in values.shut:
            yield Component(Throttle(link), _THROTTLE_STEP, coefficient * to_throttles(responses, np.array([link])))
    for inlet in values.inlets:
        yield Component(inlet, _INLET_M, responses.to_inlet(inlet)[:, None])


def to_throttles(responses: Responses, links: Ints) -> Floats:
    """By row and link, for a loss coefficient of one."""
    return responses.to_each_loss(throttle_loss_m(responses.run, links), links)


def throttle_loss_m(run: Run, links: Ints) -> Floats:
    """By bin and link, in its drawn direction, for a loss coefficient of one."""
    flow = run.flow[:, links]
    return np.sign(flow) * minor_loss_m(flow, run.network.diameter_m[links])


def _of_roughness(unknowns: Unknowns, values: Values, responses: Responses) -> Iterator[Component]:
    run = responses.run
    pipes, group_of, _ = unknowns.groups
    loss_m = unknowns.roughness.loss_slopes(run.network, run.flow, unknowns.smoothing(values))
    to_pipes = responses.to_each_loss(loss_m, pipes)
    in_group = csr_array((np.ones(len(pipes)), (np.arange(len(pipes)), group_of)))
    to_groups = to_pipes @ in_group
    yield Component(Part.ALL_PIPES, _ALL_PIPES, to_groups.sum(axis=1, keepdims=True))
    yield Component(Part.GROUPS, _GROUPS, to_groups)
    yield Component(Part.EACH_PIPE, _EACH_PIPE, to_pipes, to_pipes @ to_pipes.T)


def _of_leakage(unknowns: Unknowns, values: Values, responses: Responses) -> Iterator[Component]:
    run = responses.run
    background = unknowns.background
    exponent_change = values.single(Part.EXPONENT)
    prior = Prior(
        max(_LEAKAGE_PER_DEMAND * float(unknowns.mean_demands.sum()), background.own_flow, _LEAST_LEAKAGE_DOUBT)
    )
    yield Component(Part.LEAKAGE, prior, responses.to_all_outflows(background.per_flow(run, exponent_change)))
    if background.may_change_exponent:
        per_exponent = background.per_exponent(run, values.single(Part.LEAKAGE), exponent_change)
        yield Component(Part.EXPONENT, _EXPONENT, responses.to_all_outflows(per_exponent))
