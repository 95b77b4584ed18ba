"""The chosen loggers, and what they leave unseen, as rows."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network.model import Network
from pressure_tool.studies.place_sensors.findings import CoverageRow, ExistingSensor, PlaceSensorsFindings, SensorRow
from pressure_tool.studies.place_sensors.search.signatures import Signatures

BLIND_BELOW_SIGMAS = 3


def coverage_rows(
    network: Network, signatures: Signatures, sensors: Sequence[int], misses_m: Floats, is_wet: Flags
) -> list[CoverageRow]:
    """`misses_m` is by leak. A junction at which none was tried has the figures of the nearest at which one was."""
    signals = np.linalg.norm(signatures.changes[:, :, sensors], axis=2).max(axis=0).tolist()
    junctions = np.flatnonzero(is_wet)
    return [
        CoverageRow(
            node=network.node_ids[junction],
            miss=float(misses_m[leak]),
            signal_sigmas=signals[leak],
            blind=signals[leak] < BLIND_BELOW_SIGMAS,
        )
        for junction, leak in zip(junctions, signatures.nearest[junctions], strict=True)
    ]


def findings_of(
    chosen: Sequence[Sensor], existing: Sequence[Sensor], misses_m: Floats, coverage: Sequence[CoverageRow]
) -> PlaceSensorsFindings:
    """`misses_m` is by how many are added, and by leak."""
    means_m = misses_m.mean(axis=1).tolist()
    return PlaceSensorsFindings(
        sensors=tuple(
            SensorRow(rank=rank, node=sensor.id, miss=means_m[rank], gain=means_m[rank - 1] - means_m[rank])
            for rank, sensor in enumerate(chosen, 1)
        ),
        existing=tuple(ExistingSensor(id=sensor.id, kind=sensor.kind) for sensor in existing),
        miss_before=means_m[0],
        miss_after=means_m[-1],
        blind_junctions=sum(row.blind for row in coverage),
        leaks_tried=misses_m.shape[1],
    )
