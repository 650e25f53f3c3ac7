"""Two small radiating models with tabulated loads and a thermostat, and SciPy's LSODA for them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import constants
from scipy.integrate import solve_ivp

Pairs = list[tuple[int, int, float]]


@dataclass(frozen=True)
class Box:
    """Free nodes come first. ``tables`` has a row of W for each of those, and then one of K for each fixed node."""

    capacities: list[float]
    times: np.ndarray
    tables: np.ndarray
    period: float | None
    conductions: Pairs  # W/K
    radiations: Pairs  # m²
    films: Pairs  # W/K^1.25
    sensor: int
    heated: int
    power: float
    band: tuple[float, float]
    start: float
    until: float
    every: float


def cabinet(days: int = 365) -> Box:
    """Four walls and a roof, a floor, and the air, rack, battery and heater inside, in hourly weather."""
    skins, (floor, air, rack, battery, heater, outdoors, sky, ground) = range(5), range(5, 13)
    rng, hours = np.random.default_rng(0), np.arange(24.0 * days + 1)
    summer, noon = -np.cos(2 * np.pi * hours / 8760), -np.cos(2 * np.pi * hours / 24)

    def weather() -> np.ndarray:
        """Noise of unit size that lasts about a day."""
        window = np.hanning(48)
        return np.convolve(rng.normal(size=len(hours) + 47), window / np.linalg.norm(window), "valid")

    tables = np.zeros((13, len(hours)))
    sunshine = 600 * np.maximum(noon + 0.3 * summer, 0) * np.clip(0.7 + 0.3 * weather(), 0.1, 1)
    for skin, delay, area in zip(skins, (-3, 0, 3, 0, 0), (0.4, 0.5, 0.4, 0.1, 0.6), strict=True):
        tables[skin] = area * np.roll(sunshine, delay)
    tables[rack], tables[battery], tables[ground] = 40, 3, 283 + 5 * summer
    tables[outdoors] = 282 + 11 * summer + 4 * noon + 3 * weather() + 0.3 * rng.normal(size=len(hours))
    tables[sky] = tables[outdoors] - 12
    conductions = [(skin, other, G) for skin in skins for other, G in ((outdoors, 4.0), (air, 1.2))]
    conductions += [(floor, ground, 1.5), (heater, battery, 1), (rack, floor, 1), (battery, floor, 0.5)]
    radiations = [(skin, other, GR) for skin in skins for other, GR in ((outdoors, 0.5), (sky, 0.5), (rack, 0.04))]
    inside = ((floor, 1.42), (rack, 2.84), (battery, 0.9), (heater, 1.42))
    return Box(
        capacities=[9e3] * 5 + [6e4, 3e3, 2.5e4, 4e4, 1.5e3],
        times=3600 * hours,
        tables=tables,
        period=None,
        conductions=[*conductions, (air, outdoors, 1)],
        radiations=[*radiations, (heater, battery, 0.05), (rack, floor, 0.3)],
        films=[(skin, outdoors, 1.7) for skin in skins] + [(node, air, h) for node, h in inside],
        sensor=battery,
        heated=heater,
        power=200,
        band=(287.15, 290.15),
        start=289,
        until=86400 * days,
        every=3600,
    )


def cubesat(orbits: int = 100) -> Box:
    """Six faces, a frame, six boards, a battery and a payload, in an orbit with an eclipse."""
    faces, frame, boards, (battery, payload, space) = range(6), 6, range(7, 13), range(13, 16)
    period, areas = 5580.0, np.array([0.03] * 4 + [0.01] * 2)
    times = np.union1d(np.linspace(0, period, 37), [1730, 1740, 3840, 3850])
    cosine, sine = np.cos(2 * np.pi * times / period), np.sin(2 * np.pi * times / period)
    sun = np.maximum([cosine, -cosine, np.full(len(times), 0.3), 0 * times, sine, -sine], 0)
    sun[:, (times > 1730) & (times < 3850)] = 0
    earth = np.array([0, 0.85, 0.27, 0.27, 0.27, 0.27])[:, None]
    tables = np.full((16, len(times)), 3.0)
    tables[:6] = areas[:, None] * (0.7 * 1361 * (sun + 0.3 * earth * np.maximum(cosine, 0)) + 0.8 * 237 * earth)
    tables[6:15] = np.array([0, 0.4, 0.8, 0.3, 1.0, 0.2, 0.5, 0.1, 1.0])[:, None]
    tables[:, -1] = tables[:, 0]
    conductions = [(face, frame, 0.6) for face in faces] + [(board, frame, 0.15) for board in boards]
    conductions += [(board, board + 1, 0.05) for board in boards[:-1]]
    radiations = [(face, space, 0.8 * float(areas[face])) for face in faces]
    radiations += [(board, face, 6e-4) for board in boards for face in faces[:4]]
    radiations += [(board, board + 1, 0.005) for board in boards[:-1]]
    return Box(
        capacities=[120.0] * 4 + [45.0] * 2 + [350.0] + [70.0] * 6 + [180.0, 600.0],
        times=times,
        tables=tables,
        period=period,
        conductions=[*conductions, (battery, boards[2], 0.06), (battery, frame, 0.02), (payload, frame, 0.3)],
        radiations=[*radiations, (battery, boards[2], 0.002), (payload, faces[4], 0.004)],
        films=[],
        sensor=battery,
        heated=battery,
        power=2.5,
        band=(283.15, 286.15),
        start=285,
        until=period * orbits,
        every=60,
    )


def _incidence(pairs: Pairs, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that takes differences across links, and their conductances."""
    across = np.zeros((len(pairs), size))
    for row, (source, target, _) in enumerate(pairs):
        across[row, [source, target]] = 1, -1
    return across, np.array([pair[2] for pair in pairs], float)


def with_lsoda(box: Box, atol: float = 1e-6) -> np.ndarray:
    """A row of temperatures for each output. It is restarted at each switch, and no step passes a row of the tables."""
    n, per_mass = len(box.capacities), 1 / np.array(box.capacities)
    (linear, G), (radiant, GR), (filmed, H) = (
        _incidence(pairs, len(box.tables)) for pairs in (box.conductions, box.radiations, box.films)
    )
    conduction = per_mass[:, None] * (linear.T * G @ linear)[:n]
    radiation = per_mass[:, None] * (radiant.T * (constants.sigma * GR) @ radiant)[:n]
    convection = per_mass[:, None] * (filmed.T * H)[:n]
    rows = np.ascontiguousarray(box.tables.T)
    slopes = np.diff(rows, axis=0) / np.diff(box.times)[:, None]

    def rate(t: float, T: np.ndarray, is_on: bool) -> np.ndarray:
        t = t % box.period if box.period else t
        row = min(box.times.searchsorted(t, "right"), len(slopes)) - 1
        known = rows[row] + slopes[row] * (t - box.times[row])
        known[box.heated] += is_on * box.power
        gains = known[:n] * per_mass
        known[:n] = T
        gains -= conduction @ known + radiation @ known**4
        if box.films:
            dT = filmed @ known
            gains -= convection @ (dT * np.sqrt(np.sqrt(np.abs(dT))))
        return gains

    def limit(t: float, T: np.ndarray, is_on: bool) -> float:
        return box.band[1] - T[box.sensor] if is_on else T[box.sensor] - box.band[0]

    limit.terminal, limit.direction = True, -1
    outputs, found = np.arange(0, box.until + 1, box.every), []
    t, T, is_on = 0.0, np.full(n, float(box.start)), False
    options = {"events": limit, "rtol": 1e-13, "atol": atol, "max_step": np.diff(box.times).max()}
    while True:
        run = solve_ivp(rate, (t, box.until), T, "LSODA", outputs[len(found) :], args=(is_on,), **options)
        found += list(np.transpose(run.y))
        if run.status != 1:
            return np.array(found)
        t, T, is_on = run.t_events[0][0], run.y_events[0][0], not is_on
