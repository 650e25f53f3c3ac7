"""Probes over nodes: a weighted mean, or the extreme of several."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from rcnet.circuit.arrays import Rows
from rcnet.model.probes import Probe
from rcnet.system.temperature_outputs import Sensor, body_sensor


def nodes_sensor(probe: Probe, index: Mapping[Hashable, int], total: int) -> Sensor:
    """The sensor for a probe that has `Probe.blends`."""
    blends = probe.blends
    terms = [(row, index[node], weight) for row, blend in enumerate(blends) for node, weight in blend.items()]
    rows = Rows(len(blends), *map(np.array, zip(*terms, strict=True)))
    return body_sensor(probe.kind, rows, np.arange(total), total)
