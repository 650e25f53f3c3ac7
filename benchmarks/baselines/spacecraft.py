"""Workload R: a spacecraft of 2,000 nodes and 200,000 radiative couplings, and its orbits on SciPy's matrices."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import constants, sparse
from scipy.sparse.linalg import splu

BAY, ORBIT, INTERVAL, START, SPACE = 500, 5400.0, 60.0, 290.0, 3.0  # nodes; s, s; K, K
DUSK, DAWN = 1700.0, 3690.0  # s; each takes 10 s
GAMMA = 0.435866521508459
_LAST_STAGE = [4 * GAMMA - 1.5 * GAMMA**2 - 0.25, 1.5 * GAMMA**2 - 5 * GAMMA + 1.25, GAMMA]
TABLEAU = np.array([[GAMMA, 0, 0], [(1 - GAMMA) / 2, GAMMA, 0], _LAST_STAGE])  # Alexander's L-stable method of order 3


class Craft(NamedTuple):
    """Links are two rows of nodes, and their values. Space is the node after the last."""

    capacities: np.ndarray
    conductors: tuple[np.ndarray, np.ndarray]
    couplings: tuple[np.ndarray, np.ndarray]
    power: np.ndarray  # W at each node
    skin: np.ndarray  # the nodes that face space
    times: np.ndarray
    sunlight: np.ndarray  # W, times × skin


def craft(bays: int = 4) -> Craft:
    """Each bay is five panels of 10 × 10 nodes, of which two in five pairs see one another."""
    rng, count = np.random.default_rng(7), BAY * bays
    rows = np.arange(count).reshape(-1, 10)
    plates = [(rows[:, :-1], rows[:, 1:]), (rows[:-1], rows[1:]), (rows[:-1, :-1], rows[1:, 1:])]
    braced = rng.integers(300, count, 105 * bays)
    pairs = [*plates, (braced, braced - rng.integers(12, 300, len(braced)))]
    conductors = np.unique(np.hstack([[first.ravel(), second.ravel()] for first, second in pairs]), axis=1)
    every_pair = np.array(np.triu_indices(BAY, 1))
    seen = [BAY * bay + rng.permutation(every_pair.T)[:49_875].T for bay in range(bays)]
    skin = np.flatnonzero(np.arange(count) % BAY < BAY // 4)
    couplings = np.hstack([*seen, [skin, np.full(len(skin), count)]])
    areas = np.append(1.3e-5 * np.exp(1.5 * rng.standard_normal(49_875 * bays)), np.full(len(skin), 0.008))
    times = np.union1d(np.linspace(0, ORBIT, 25), [DUSK, DUSK + 10, DAWN, DAWN + 10])
    phase = 2 * np.pi * (times[:, None] / ORBIT % 1)
    normals = np.pi / 2 * (skin // BAY) + 0.3 * rng.standard_normal(len(skin))
    is_day = (times[:, None] <= DUSK) | (times[:, None] > DAWN)
    sunlight = 8.2 * is_day * np.cos(phase - normals).clip(0) + 0.4 * np.cos(phase).clip(0) + 0.6
    power = np.zeros(count)
    power[rng.choice(np.delete(np.arange(count), skin), 15 * bays, replace=False)] = rng.uniform(2, 15, 15 * bays)
    conductances = 0.3 * np.exp(rng.standard_normal(conductors.shape[1]))
    capacities = 40 * np.exp(0.8 * rng.standard_normal(count))
    return Craft(capacities, (conductors, conductances), (couplings, areas), power, skin, times, sunlight)


def _losses(links: tuple[np.ndarray, np.ndarray], count: int) -> sparse.csr_array:
    half = sparse.coo_array((links[1], tuple(links[0])), shape=(count + 1, count + 1))
    return sparse.csr_array(sparse.csgraph.laplacian(half + half.T))[:count, :count]


def with_scipy(model: Craft, orbits: int = 3, longest: float = 15.0) -> np.ndarray:
    """Every node, each minute. Radiation is one sparse product with T⁴, and only its diagonal is factorised.

    Steps end at each row and output, and are short at first and after dusk and dawn.
    """
    C, count = model.capacities, len(model.capacities)
    conduction, radiation = _losses(model.conductors, count), constants.sigma * _losses(model.couplings, count)
    loads = np.tile(model.power + radiation @ np.full(count, SPACE**4), (len(model.times), 1))
    loads[:, model.skin] += model.sunlight
    short = np.add.outer([0, DUSK, DAWN], [2, 4, 6, 8, 10, 12, 14, 18, 22, 30, 40, 50, 60])
    cuts = np.unique([*model.times, *np.arange(0, ORBIT, INTERVAL), *short.ravel()])
    solvers, T, rate = {}, np.full(count, START), np.zeros(count)
    history, rates = [T], np.zeros((3, count))
    for begin, end in list(pairwise(cuts)) * orbits:
        starts, step = np.linspace(begin, end, int(np.ceil((end - begin) / longest)), endpoint=False, retstep=True)
        inertia = C / (GAMMA * step)
        if step not in solvers:
            matrix = conduction + sparse.diags_array(inertia + 4 * START**3 * radiation.diagonal())
            solvers[step] = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
        row = np.searchsorted(model.times, begin, "right") - 1
        ramp = (loads[row + 1] - loads[row]) / (model.times[row + 1] - model.times[row])
        for start in starts:
            for stage, weights in enumerate(TABLEAU):
                known = T + step * weights[:stage] @ rates[:stage]
                load = loads[row] + ramp * (start + step * weights.sum() - model.times[row])
                trial, change = known + GAMMA * step * rate, np.inf
                while np.abs(change).max() > 2e-5 * longest:
                    squared = trial * trial
                    lost = conduction @ trial + radiation @ (squared * squared) + inertia * (trial - known)
                    change = solvers[step](load - lost)
                    trial += change
                rate = rates[stage] = (trial - known) / (GAMMA * step)
            T = trial
        if end % INTERVAL == 0:
            history.append(T)
    return np.array(history)
