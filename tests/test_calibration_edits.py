"""The edits that calibrate makes, in the open engine and in the text, against plain EPANET."""

from dataclasses import replace

import numpy as np
import pytest

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import ScaleDemandPatterns, ScaleDemands, SetInletHead, ThrottleLinks
from pressure_tool.network.patch import patched_text
from pressure_tool.network.reader import read_network
from tests import plain_epanet, twins
from tests.conftest import SAMPLES

DAY = twins.Site(SAMPLES / "jowitt_xu_24h.inp", (), hours=24)
NET1 = twins.Site(plain_epanet.installed("Net1"), (), hours=1)


def in_text(write, path, *edits):
    return plain_epanet.solve(write(patched_text(read_network(path)[0], edits).render(), "patched.inp"))


@pytest.mark.parametrize(("site", "pipe", "junction"), [(DAY, "11", "5"), (NET1, "111", "22")])
def test_throttles_and_demands_act_alike_in_the_engine_and_the_text_and_are_undone(write, site, pipe, junction):
    network, _ = read_network(site.path)
    edits = [ThrottleLinks({pipe: 300.0}), ScaleDemands({junction: 1.5})]
    expected = twins.run(site, twins.Truth(minor_losses={pipe: 300}, demand_factors={junction: 1.5})).head[junction][0]
    as_it_is = twins.run(site).head[junction][0]
    assert as_it_is - expected > 0.5
    assert in_text(write, site.path, *edits).head[junction][0] == pytest.approx(expected, abs=0.002)
    with Solver(Model(network)) as solver:
        for in_force, head_m in ((edits, expected), ([], as_it_is)):
            solver.apply(in_force)
            assert solver.run().head_m[0, network.node_index[junction]] == pytest.approx(head_m, abs=0.002)


def test_scaled_patterns_repeat_at_their_own_length(write):
    scaled = in_text(write, DAY.path, ScaleDemandPatterns((1.0, 2.0, 0.5, 1.0, 1.0)))
    assert scaled.demand["5"] == pytest.approx(twins.run(DAY).demand["5"] * np.resize([1, 2, 0.5, 1, 1], 25))


@pytest.mark.parametrize(("path", "reservoir"), [(DAY.path, "23"), (NET1.path, "9")])
@pytest.mark.parametrize("heads_m", [(250.0,), (250.0, 251.5)])
def test_an_inlet_head_is_written_in_the_files_units(write, path, reservoir, heads_m):
    heads = in_text(write, path, SetInletHead(reservoir, heads_m)).head[reservoir]
    assert sorted(set(heads.round(4))) == list(heads_m)


def test_an_instant_holds_a_reservoirs_head_and_the_next_has_its_pattern_again():
    network, _ = read_network(DAY.path)
    node = network.node_index["23"]
    own = Instant(7 * 3600, 3600.0)
    with Solver(Model(network)) as solver:
        heads_m = solver.solve(
            [replace(own, inlet_heads_m={node: 60.0}), own, replace(own, inlet_heads_m={node: 50.0})]
        ).head_m
        assert heads_m[:, node] == pytest.approx([60, 56, 50])
        assert solver.run().head_m[0, node] == pytest.approx(55.2)
