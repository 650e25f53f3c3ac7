"""The equation of a probe that an expression reads: an algebraic unknown equals the probe's reading."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcnet.linalg.matrices import Triplets, triplets_of
from rcnet.system.samples import OutputMatrix, Sampled
from rcnet.system.schedule import Moment
from rcnet.system.temperature_outputs import NonlinearOutput, Sensor

_NUDGE = 1e-4  # K


@dataclass(frozen=True, eq=False)
class ProbeEquation:
    """The "heat" of ``point`` is the sensor's rise less its own."""

    point: int
    sensor: Sensor

    def add_heat(self, heat: np.ndarray, moment: Moment, theta: np.ndarray, u: np.ndarray) -> None:
        sensor = self.sensor
        if isinstance(sensor, NonlinearOutput):
            rows = np.atleast_2d(theta)
            rise = sensor.read(Sampled(moment, np.zeros((len(rows), 0)), rows)).reshape(theta.shape[:-1])
        else:
            points, weights = self._gradient(moment, theta)
            rise = theta[..., points] @ weights
        heat[..., self.point] += rise - theta[..., self.point]

    def jacobian(self, moment: Moment, theta: np.ndarray) -> list[Triplets]:
        """Of the heat that leaves the point."""
        points, weights = self._gradient(moment, theta)
        own = np.array([self.point])
        return [(own, own, np.ones(1)), (np.full(len(points), self.point), points, -weights)]

    def _gradient(self, moment: Moment, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sensor = self.sensor
        if isinstance(sensor, int):
            return np.array([sensor]), np.ones(1)
        if not isinstance(sensor, NonlinearOutput):
            return sensor
        if sensor.candidates:
            return _extreme_row(sensor, theta)
        return _differences(sensor, moment, theta)


def _extreme_row(sensor: NonlinearOutput, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the candidate that is now the highest, or the lowest."""
    values = [sensor.sign * candidates(theta) for candidates in sensor.candidates]
    best = int(np.argmax([each.max() for each in values]))
    rows, row = sensor.candidates[best].rows, int(values[best].argmax())
    if rows.ndim == 1:
        return rows[[row]], np.ones(1)
    return triplets_of(rows[[row]])[1:]


@dataclass
class _Watched(Sampled):
    """Notes the points that a sensor reads."""

    def __post_init__(self) -> None:
        self.points: list[np.ndarray] = []

    def outputs(self, output_matrix: OutputMatrix) -> np.ndarray:
        rows = output_matrix.rows
        self.points.append(rows if rows.ndim == 1 else triplets_of(rows)[1])
        return super().outputs(output_matrix)


def _differences(sensor: NonlinearOutput, moment: Moment, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Central differences, for a reading from the profile inside a solid link."""
    watched = _Watched(moment, np.zeros((1, 0)), theta[None])
    sensor.read(watched)
    points = np.unique(np.concatenate(watched.points))
    nudges = np.zeros((len(points), len(theta)))
    nudges[np.arange(len(points)), points] = _NUDGE
    up, down = (sensor.read(Sampled(moment, np.zeros((len(points), 0)), theta + sign * nudges)) for sign in (1, -1))
    return points, (up - down) / (2 * _NUDGE)
