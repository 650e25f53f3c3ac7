"""Workload G: a chip package of 60,000 cells, whose die has blocks with a table of power each."""

from __future__ import annotations

import numpy as np

import rcnet as rc

ROWS, INTERVAL = 100, 0.1
MATERIALS = {
    "laminate": {"k": 15, "rho": 1900, "c": 1100},
    "silicon": {"k": 130, "rho": 2330, "c": 710},
    "mould": {"k": 0.9, "rho": 1900, "c": 900},
    "grease": {"k": 4, "rho": 2500, "c": 800},
    "copper": {"k": 390, "rho": 8900, "c": 385},
}


def _box(material: str, x: list[float], y: list[float], z: list[float]) -> dict[str, object]:
    """From millimetres."""
    return {
        "material": material,
        **{axis: [1e-3 * end for end in ends] for axis, ends in zip("xyz", (x, y, z), strict=True)},
    }


def network(sources: int, between: str = "hold", cells: tuple[int, int, int] = (60, 50, 20)) -> rc.Network:
    """The first ``sources`` of 6 × 5 blocks have random loads. The others are there all the same, and idle."""
    rng, x, y = np.random.default_rng(0), [0, 30], [0, 25]
    regions = {
        "substrate": _box("laminate", x, y, [0, 1]),
        "mould": _box("mould", x, y, [1, 2]),
        "die": _box("silicon", [6, 24], [5, 20], [1, 1.8]),
        "grease": _box("grease", [6, 24], [5, 20], [1.8, 2]),
        "lid": _box("copper", x, y, [2, 4]),
    }
    for block in range(30):
        left, front = 6 + 3 * (block % 6), 5 + 3 * (block // 6)
        regions[f"block{block}"] = region = _box("silicon", [left, left + 3], [front, front + 3], [1, 1.2])
        points = np.column_stack([INTERVAL * np.arange(ROWS), rng.uniform(0, 3, ROWS)])
        if block < sources:
            region["Q"] = rc.Table(points=points.tolist(), between=between)
    net = rc.Network(initial=300, materials=MATERIALS)
    net.add_node("air", T=300)
    surfaces = {"sink": {"z": 0.004, "to": "air", "h": 3000}, "board": {"z": 0, "to": "air", "h": 50}}
    net.add_body("package", regions=regions, surfaces=surfaces, mesh={"cells": dict(zip("xyz", cells, strict=True))})
    net.add_probe("first", mean="package.block0")
    net.add_probe("hottest", max="package.die")
    return net
