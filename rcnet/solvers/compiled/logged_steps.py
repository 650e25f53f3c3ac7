"""The steps that the kernel has logged, as a block of a run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.linalg.matrices import triplets_of
from rcnet.solvers.compiled.layout import Log, Machine
from rcnet.solvers.compiled.loading import Kernel
from rcnet.solvers.events import Extremes, read_along
from rcnet.solvers.trajectory import TERMS, StepArrays, Steps
from rcnet.system.equations import Equations
from rcnet.system.samples import OutputMatrix, Sampled, Samples
from rcnet.system.schedule import Moment, polynomial_degree
from rcnet.system.temperature_outputs import NonlinearOutput, TemperatureOutputs


class LoggedSteps(Steps):
    """The first ``count`` steps of a log. They last until the kernel goes on. ``reader`` is a spare machine."""

    def __init__(
        self, equations: Equations, kernel: Kernel, reader: Machine, log: Log, count: int, is_last: bool
    ) -> None:
        self._kernel, self._reader, self._log = kernel, reader, log
        self._times, enthalpies = log.times[:count], log.polynomials[:count, :, : equations.free]
        starts, lengths, within = self._times.T
        arrays = StepArrays(
            starts, lengths, within, log.on[:count], log.thetas[:count], enthalpies, log.energies[:count]
        )
        super().__init__(equations, arrays, is_last)
        self.width = equations.total + len(equations.schedule.inputs)

    def samples_at(self, pieces: np.ndarray, t: np.ndarray) -> Samples:
        pieces, t = np.array(pieces, np.int64), np.array(t, float)
        theta, u = np.empty((len(t), self.equations.total)), np.empty((len(t), len(self.equations.schedule.inputs)))
        unasked = np.empty((len(t), 0))
        is_sound = self._kernel.sample(self._reader, self._log, pieces, t, theta, unasked, u, unasked)
        in_python: Callable[[np.ndarray, np.ndarray], Samples] = super().samples_at
        if not is_sound or not np.isfinite(u).all():
            return in_python(pieces, t)
        moment = Moment(t[:, None], self.arrays.within[pieces, None], self.arrays.on[pieces])
        return Sampled(moment, u, theta, lambda: in_python(pieces, t).rates(_every(self.equations)))

    def peaks(self, outputs: TemperatureOutputs) -> np.ndarray:
        """For the highest of the temperatures and of their negatives: a row of values, and one of times.

        They are right only for those that `follow_polynomials`.
        """
        polynomials = watched_polynomials(outputs, self._log, len(self._times))
        peaks = np.full((2, 2, polynomials.shape[-1]), -np.inf)
        self._kernel.find_peaks(self._times, polynomials, peaks)
        return in_degrees(self.equations, outputs, peaks, self.arrays.thetas[-1])


class Peaks:
    """Finds the extremes of temperatures: from the logged polynomials where those show them, or else by samples."""

    def __init__(self, equations: Equations, outputs: TemperatureOutputs) -> None:
        is_exact = follow_polynomials(equations, outputs)
        self._outputs, self._exact, self._others = outputs, np.flatnonzero(is_exact), np.flatnonzero(~is_exact)
        self._sampled = outputs.only([outputs.names[k] for k in self._others])

    def offer(self, block: LoggedSteps, highest: Extremes, lowest: Extremes) -> None:
        for extremes, (values, times) in zip((highest, lowest), block.peaks(self._outputs), strict=True):
            extremes.keep(self._exact, values[self._exact], times[self._exact])
        if not len(self._others):
            return
        t, values = block.sample_times(), read_along(block, self._sampled)
        for extremes in (highest, lowest):
            own = Extremes(self._sampled, extremes.sign)
            own.best = extremes.best[self._others]
            own.watch(block, t, values)
            extremes.keep(self._others, own.best, own.time)


def follow_polynomials(equations: Equations, outputs: TemperatureOutputs) -> np.ndarray:
    """A mask of the temperatures whose peaks the logged polynomials show."""
    schedule, n = equations.schedule, equations.free
    rows, columns, _ = triplets_of(equations.boundaries)
    inputs = [schedule.inputs[column] for column in columns]
    degrees = np.array([polynomial_degree(tree) for tree in inputs])
    curved, moving = (np.bincount(rows, degrees > least, equations.total - n) for least in (1, 0))
    is_exact = np.append(np.ones(n, bool), curved == 0)
    matrix = outputs.output_matrix.rows
    is_linear = np.array([not isinstance(sensor, NonlinearOutput) for sensor in outputs.sensors.values()], bool)
    if matrix.ndim == 1:
        # One curve alone peaks at a break, if the schedule has sought its turns.
        is_cut = np.array([tree is not None and tree.key() in schedule.curved for tree in inputs], bool)
        is_exact[n + rows[is_cut]] = moving[rows[is_cut]] == 1
    else:
        for store in equations.storage.stores:
            is_exact[store.points] = False
    is_exact[equations.driven[0]] = False
    return is_linear & (is_exact[matrix] if matrix.ndim == 1 else abs(matrix) @ (1.0 - is_exact) == 0)


def watched_polynomials(outputs: TemperatureOutputs, log: Log, count: int) -> np.ndarray:
    """Those of all points; or those of the outputs, if some are sums."""
    if outputs.output_matrix.rows.ndim == 1:
        return log.polynomials[:count]
    read = outputs.output_matrix(log.polynomials[:count].reshape(count * TERMS, -1))
    return np.ascontiguousarray(read).reshape(count, TERMS, -1)


def in_degrees(equations: Equations, outputs: TemperatureOutputs, peaks: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The peaks of the `watched_polynomials` as those of the outputs. ``near`` is any θ of the run."""
    signs, rows, storage, n = np.array([[1.0], [-1.0]]), outputs.output_matrix.rows, equations.storage, equations.free
    if rows.ndim == 1:
        if storage.stores:  # θ rises with the enthalpy, and so peaks with it
            scaled = np.where(np.arange(equations.total) < n, signs * peaks[..., 0, :], storage.scaled_enthalpy(near))
            rises = storage.rise(scaled.reshape(-1, equations.total), near).reshape(scaled.shape)
            peaks[..., 0, :n] = (signs * rises)[..., :n]
        peaks = peaks[..., rows]
    peaks[..., 0, :] += signs * equations.frame.reference
    return peaks


def _every(equations: Equations) -> OutputMatrix:
    return OutputMatrix(np.arange(equations.total))
