"""The steps that the kernel has logged, as a block of a run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.linalg.matrices import triplets_of
from rcnet.solvers.compiled.layout import Log, Machine
from rcnet.solvers.compiled.loading import Kernel
from rcnet.solvers.events import Extremes, read_along
from rcnet.solvers.trajectory import StepArrays, Steps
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
        self._times, self._polynomials = log.times[:count], log.polynomials[:count]
        enthalpies = self._polynomials[..., : equations.free]
        arrays = StepArrays(*self._times.T, log.on[:count], log.thetas[:count], enthalpies, log.energies[:count])
        super().__init__(equations, arrays, is_last)
        self.width = equations.total + len(equations.schedule.inputs)

    def samples_at(self, pieces: np.ndarray, t: np.ndarray) -> Samples:
        pieces, t = np.array(pieces, np.int64), np.array(t, float)
        theta, u = np.empty((len(t), self.equations.total)), np.empty((len(t), len(self.equations.schedule.inputs)))
        is_sound = self._kernel.sample(self._reader, self._log, pieces, t, theta, u, np.empty((len(t), 0)))
        in_python: Callable[[np.ndarray, np.ndarray], Samples] = super().samples_at
        if not is_sound or not np.isfinite(u).all():
            return in_python(pieces, t)
        moment = Moment(t[:, None], self.arrays.within[pieces, None], self.arrays.on[pieces])
        return Sampled(moment, u, theta, lambda: in_python(pieces, t).rates(_every(self.equations)))

    def peaks(self, outputs: TemperatureOutputs) -> np.ndarray:
        """For the highest of the temperatures and of their negatives: a row of values, and one of times.

        They are right only for those that `follow_polynomials`.
        """
        equations, rows = self.equations, outputs.output_matrix.rows
        polynomials = self._polynomials if rows.ndim == 1 else _through(outputs.output_matrix, self._polynomials)
        peaks = np.full((2, 2, polynomials.shape[-1]), -np.inf)
        self._kernel.find_peaks(self._times, polynomials, peaks)
        signs = np.array([[1.0], [-1.0]])
        if rows.ndim == 1:
            if equations.storage.stores:  # θ rises with the enthalpy, and so peaks with it
                steps = np.maximum(self.edges[:-1].searchsorted(peaks[:, 1], "right") - 1, 0)
                near, scaled = self.arrays.thetas[steps, np.arange(equations.total)], signs * peaks[:, 0]
                scaled[:, equations.free :] = equations.storage.scaled_enthalpy(near)[:, equations.free :]
                peaks[:, 0, : equations.free] = (signs * equations.storage.rise(scaled, near))[:, : equations.free]
            peaks = peaks[..., rows]
        peaks[:, 0] += signs * equations.frame.reference
        return peaks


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
    is_exact = np.ones(equations.total, bool)
    rows, columns, _ = triplets_of(equations.boundaries)
    is_curved = np.array([polynomial_degree(equations.schedule.inputs[column]) > 1 for column in columns], bool)
    is_exact[equations.free + rows[is_curved]] = is_exact[equations.driven[0]] = False
    matrix = outputs.output_matrix.rows
    is_linear = np.array([not isinstance(sensor, NonlinearOutput) for sensor in outputs.sensors.values()], bool)
    if matrix.ndim == 1:
        return is_linear & is_exact[matrix]
    for store in equations.storage.stores:
        is_exact[store.points] = False
    return is_linear & (abs(matrix) @ (1.0 - is_exact) == 0)


def _through(output_matrix: OutputMatrix, polynomials: np.ndarray) -> np.ndarray:
    read = output_matrix(polynomials.reshape(-1, polynomials.shape[-1]))
    return np.ascontiguousarray(read).reshape(*polynomials.shape[:2], -1)


def _every(equations: Equations) -> OutputMatrix:
    return OutputMatrix(np.arange(equations.total))
