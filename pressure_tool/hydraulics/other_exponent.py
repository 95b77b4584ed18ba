"""The same leakage under another power of pressure, to see how much an answer depends on that guess."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.leakage import LEAST_PRESSURE_M, has_cracks
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import SetEmitters
from pressure_tool.network.model import Network
from pressure_tool.network.parse import parse
from pressure_tool.network.patch import patched_text

_ALMOST_ZERO = 1e-30  # stands for zero in a division


def model_with_exponent(network: Network, emitters: Floats, baseline: Run, exponent: float) -> Model:
    """`network` with these emitters, rescaled to the exponent so that the baseline would lose as much as it does.

    All emitters are scaled alike, as --leak-share would. What [LEAKAGE] loses at a junction goes to an emitter there.
    """
    own = baseline.network
    old_powers = _mean_power(baseline, own.settings.emitter_exponent)
    new_powers = _mean_power(baseline, exponent)
    lost = baseline.share @ baseline.leakage

    by_cracks = np.maximum(lost - own.emitters * old_powers, 0.0) if has_cracks(own) else np.zeros(len(lost))
    scale = (lost.sum() - by_cracks.sum()) / max(own.emitters @ new_powers, _ALMOST_ZERO)
    coefficients = scale * emitters[: len(lost)] + by_cracks / new_powers

    by_junction = dict(zip(own.node_ids, coefficients.tolist(), strict=False))
    document = patched_text(network, [SetEmitters(by_junction, exponent)])
    without_cracks = tuple(line for line in document.lines if line.section != "LEAKAGE")
    return Model(parse(replace(document, lines=without_cracks)))


def _mean_power(run: Run, exponent: float) -> Floats:
    """By junction, over time."""
    return run.share @ np.fmax(run.pressure_m, LEAST_PRESSURE_M) ** exponent
