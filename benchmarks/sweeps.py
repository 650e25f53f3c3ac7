"""Sweeps: arrays against a loop, and two workers against one."""

from __future__ import annotations

import time

import numpy as np

import rcnet as rc


def sketch(radiation: bool = False) -> rc.Network:
    """Ten nodes: a heated chain with two bridges, cooled at every third node."""
    net = rc.Network(parameters={"P": "5 W", "R": "2 K/W", "h": "10 W/m^2/K"})
    net.add_node("air", T=300)
    net.add_node("n0", Q="P")
    for i in range(8):
        net.add_edge(f"n{i}", f"n{i + 1}", f"step{i}", R="R" if i % 2 else 1.0 + i)
    net.add_edge("n0", "n4", "bridge0", R="3*R")
    net.add_edge("n3", "n7", "bridge1", R=8.0)
    for i in (2, 5, 8):
        net.add_edge(f"n{i}", "air", f"film{i}", link=rc.Convection(h="h", area=0.005))
        if radiation:
            net.add_edge(f"n{i}", "air", f"glow{i}", link=rc.Radiation(emissivity=0.8, area=0.005))
    return net


def arrays_against_loop(radiation: bool = False, looped: int = 500) -> dict[str, float]:
    """Seconds of CPU for 100,000 steady variants. The loop solves an even sample of them, and is scaled up."""
    net = sketch(radiation)
    vary = {"P": np.linspace(1, 20, 50), "R": np.linspace(0.5, 5, 50), "h": np.linspace(5, 50, 40)}
    rc.sweep(net, {"P": [1, 2, 3, 4]})  # neither side pays for imports
    started = time.process_time()
    result = rc.sweep(net, vary)
    swept = time.process_time() - started

    cases = np.linspace(0, len(result) - 1, looped).astype(int)
    variants = [rc.with_parameters(net, {name: result.parameters[name][case] for name in vary}) for case in cases]
    started = time.process_time()
    found = [rc.steady(variant).temperatures["n0"] for variant in variants]
    loop = (time.process_time() - started) * len(result) / looped
    difference = float(np.abs(result.temperatures["n0"][cases] - found).max())
    return {"rcnet": swept, "baseline": loop, "ratio": loop / swept, "difference": difference}


def workers_against_serial(workers: int = 2, cases: int = 24, cells: int = 40) -> dict[str, float]:
    """Seconds on the clock for transients of a radiating panel. Starting the workers counts."""
    net = rc.Network(parameters={"P": "80 W"}, initial=250)
    net.add_node("space", T=3)
    material = {"k": 167, "rho": 2700, "c": 900}
    load = {"pulse": {"high": "P", "width": 1800, "period": 5400}}
    net.add_body(
        "panel",
        depth=0.002,
        regions={
            "sheet": {"material": material, "x": [0, 0.5], "y": [0, 0.5]},
            "unit": {"material": material, "x": [0.2, 0.3], "y": [0.2, 0.3], "Q": load},
        },
        surfaces={"face": {"face": "front", "to": "space", "emissivity": 0.85}},
        mesh={"cells": {"x": cells, "y": cells}},
    )
    net.add_probe("hottest", max="panel")
    rc.transient(net, 60)
    seconds, peaks = [], []
    for count in (1, workers):
        started = time.perf_counter()
        result = rc.sweep(net, {"P": np.linspace(40, 120, cases)}, until=16200, every=60, workers=count)
        seconds.append(time.perf_counter() - started)
        peaks.append(result.values("hottest"))
    difference = float(np.abs(peaks[0] - peaks[1]).max())
    return {"rcnet": seconds[1], "baseline": seconds[0], "ratio": seconds[0] / seconds[1], "difference": difference}
