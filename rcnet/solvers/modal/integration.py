"""Linear transients without time steps: each mode is integrated exactly, piece by piece."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rcnet.core import progress
from rcnet.linalg.factorisation import Factoriser
from rcnet.linalg.matrices import apply, dense
from rcnet.solvers.modal.basis import MOST_DENSE, Modes, all_modes, excited_modes
from rcnet.solvers.modal.polynomials import Pieces, decay_integrals, fit_inputs
from rcnet.solvers.switching import Switches
from rcnet.solvers.trajectory import NEAR_END, Block
from rcnet.system.equations import Equations
from rcnet.system.samples import OutputMatrix, Samples
from rcnet.system.schedule import NO_SWITCHES, Moment, slack

_BLOCK_VALUES = 60_000  # pieces × modes; small enough to stay in the processor's cache
_SAMPLES = 400_000  # times × modes to spend on finding extremes, when the pieces are few


def obstacle(equations: Equations) -> str | None:
    """Why a model has no modes; None if it has."""
    if equations.has_feedback:
        return "states, a hold, or a value that reads T(name)"
    if not equations.is_linear or equations.storage.stores:
        return "radiation, or a property that varies"
    return "flow links" if equations.has_streams else "a thermostat" if equations.schedule.switches else None


class Modal:
    """θ = [z, w] ``basis``: the modes z, and the inputs' departures w from their first values, with w₀ = 1."""

    def __init__(self, equations: Equations, pieces: Pieces, basis: np.ndarray, modes: Modes, earliest: float) -> None:
        self.equations, self.basis, self.rates, self.gains = equations, basis, modes.rates, modes.gains
        self.pieces, self.earliest = pieces, earliest
        self.first_inputs = pieces.coefficients[0, 0] * (np.arange(pieces.coefficients.shape[2]) > 0)
        self.first = np.zeros(len(self.rates))  # z at the start
        self.missing: np.ndarray | None = None  # dθ/dt just after a unit jump in each input, of the modes left out
        self.before = 0 * self.first_inputs  # w just before the start
        self.thermostats: Switches | None = None
        self._taps: dict[OutputMatrix, np.ndarray] = {}

    @classmethod
    def of(
        cls,
        equations: Equations,
        theta: np.ndarray,
        start: float,
        end: float,
        outputs: np.ndarray,
        rtol: float,
        *,
        horizon: float | None = None,
        on: np.ndarray = NO_SWITCHES,
    ) -> Modal | None:
        """The run from ``theta``, accurate at ``outputs`` and for loads that act up to ``horizon`` seconds.

        None if that cannot be had with a modest number of modes.
        """
        n, inputs = equations.free, len(equations.schedule.inputs)
        if n > 2000 and inputs > 70:
            return None
        pieces = fit_inputs(equations.schedule, start, end, rtol, on)
        if pieces is None:
            return None
        instant, B = _instant_response(equations, theta, Moment(np.float64(start), pieces.within[0], on))
        horizon, earliest = horizon or end - start, 0.0
        modes = None
        if n > MOST_DENSE:
            earliest, typical = _resolution(pieces, outputs)
            times = np.geomspace(earliest, horizon, int(4 * np.log10(horizon / earliest)) + 2)
            modes = excited_modes(equations, B, times, typical, rtol)
        if modes is None and n <= 2000:
            modes, earliest = all_modes(equations, B, 1 / horizon), 0.0
        if modes is None:
            return None
        basis = np.zeros((len(modes.rates) + inputs, equations.total))
        basis[: len(modes.rates), :n], basis[len(modes.rates) :] = modes.shapes, instant
        run = cls(equations, pieces, basis, modes, earliest)
        if earliest:
            capacity = equations.storage.constant[:n]
            run.missing = np.zeros((inputs, equations.total))
            massive = np.flatnonzero(capacity)
            run.missing[:, massive] = B.T[:, massive] / capacity[massive] - (modes.gains.T @ modes.shapes)[:, massive]
        return run

    def through(self, output_matrix: OutputMatrix) -> np.ndarray:
        """The basis as a tap sees it."""
        if output_matrix not in self._taps:
            self._taps[output_matrix] = np.ascontiguousarray(output_matrix(self.basis))
        return self._taps[output_matrix]

    @cached_property
    def powers(self) -> np.ndarray:
        """`Equations.entering` of each row of the basis."""
        u = np.vstack([np.zeros((len(self.rates), len(self.first_inputs))), np.eye(len(self.first_inputs))])
        u[len(self.rates)] += self.first_inputs
        return self.equations.entering(Moment(0.0, 0.0), self.basis, u)

    @cached_property
    def heat_per_mode(self) -> np.ndarray:
        return self.basis[: len(self.rates)] @ self.equations.storage.constant

    def blocks(self) -> Iterator[Block]:
        count, z, energies = len(self.pieces.within), self.first, np.zeros(3)
        size = max(_BLOCK_VALUES // max(len(self.basis), 8), 64)
        for first in range(0, count, size):
            progress.report("Following the modes", first / count)
            block = ModalBlock(self, slice(first, first + size), z, energies)
            z, energies = block.z[-1], block.energy[-1]
            yield block

    def close_cycle(self) -> None:
        """Start each mode where it returns to after the run: the cycle that repeats."""
        *_, block = self.blocks()
        assert isinstance(block, ModalBlock)
        self.before = self.pieces.coefficients[-2].sum(axis=0) - self.first_inputs
        self.first = block.z[-1] / -np.expm1(-self.rates * (self.pieces.edges[-1] - self.pieces.edges[0]))


def _resolution(pieces: Pieces, outputs: np.ndarray) -> tuple[float, float]:
    """The shortest time after a jump of the inputs that must be right, and a typical short one.

    These are the times since the last jump at the outputs, the short pieces, and peaks soon after a switch.
    """
    coefficients, edges = pieces.coefficients, pieces.edges
    jumps = np.abs(coefficients[1:, 0] - coefficients[:-1].sum(axis=1)) > 1e-6 * np.abs(coefficients[:, 0]).max(axis=0)
    starts = edges[:-1][np.append(True, jumps.any(axis=1))]
    since = outputs - starts[np.searchsorted(starts, outputs, "right") - 1]
    spans = np.append(since[since > 1e-9 * edges[-1]], np.percentile(np.diff(edges)[:-1], 10, method="lower"))
    return min(spans.min(), spans[-1] / 300), float(np.percentile(spans, 10))


def _instant_response(equations: Equations, theta: np.ndarray, moment: Moment) -> tuple[np.ndarray, np.ndarray]:
    """θ for each of w with all modes at rest; and the heat that each then leaves over for the capacities."""
    n, u = equations.free, equations.schedule.values(moment)
    instant = np.zeros((len(u), equations.total))
    instant[:, n:] = dense(equations.boundaries).T
    instant[0] = equations.complete(theta[:n], u)
    residual = (dense(equations.loads).T - apply(equations.conductance, instant))[:, :n]
    residual[0] = equations.heat(moment, instant[0], u, careful=True)[:n]
    massless = np.flatnonzero(equations.storage.constant[:n] == 0)
    if residual[:, massless].any():
        jump = np.zeros((len(u), n))
        solver = Factoriser(solves=len(u))(equations.K[massless][:, massless], True)
        jump[:, massless] = solver.columns(residual[:, massless].T).T
        instant[:, :n] += jump
        residual -= apply(equations.K, jump)
        residual[:, massless] = 0
    return instant, residual.T


class ModalBlock:
    """A `Block` of a run's pieces, which starts from the modes ``z`` and from ``energy``."""

    def __init__(self, run: Modal, span: slice, z: np.ndarray, energy: np.ndarray) -> None:
        self.run, self.is_last = run, span.stop >= len(run.pieces.within)
        self.edges, self.within = run.pieces.edges[span.start : span.stop + 1], run.pieces.within[span]
        self.on, self._first_energy = run.pieces.on[span], energy
        self.lengths, self.width = np.diff(self.edges), 8 * len(run.basis)
        self.w = run.pieces.coefficients[span].copy()
        self.w[:, 0] -= run.first_inputs
        before = run.pieces.coefficients[span.start - 1].sum(axis=0) - run.first_inputs if span.start else run.before
        self.jumps = self.w[:, 0] - np.vstack([before, self.w[:-1].sum(axis=1)])
        self.forcing = self.w @ run.gains.T
        # z[k + 1] = decay[k] z[k] + gain[k], for all k at once, by doubling.
        every = np.arange(len(self.lengths))
        self.z = np.zeros((len(every) + 1, len(z)))
        decay, gain = np.exp(-self.lengths[:, None] * run.rates), self.modes(every, self.lengths)
        for reach in 2 ** np.arange(len(every).bit_length()):
            gain[reach:] += decay[reach:] * gain[:-reach]
            decay[reach:] *= decay[:-reach]
        self.z = np.vstack([z, decay * z + gain])

    @cached_property
    def energy(self) -> np.ndarray:
        """The powers' integrals at the edges."""
        integrals = self._integrals(np.arange(len(self.lengths)), self.lengths)
        return self._first_energy + np.vstack([np.zeros(3), np.cumsum(integrals, axis=0)])

    def fractions(self, pieces: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The powers of the fraction of each piece that ``s`` seconds make."""
        return np.vander(s / np.maximum(self.lengths[pieces], 1e-300), self.w.shape[1], increasing=True)

    def modes(self, pieces: np.ndarray, s: np.ndarray) -> np.ndarray:
        x, powers = s[:, None] * self.run.rates, self.fractions(pieces, s) * s[:, None]
        z = np.exp(-x) * self.z[pieces]
        for m, integral in enumerate(decay_integrals(x, powers.shape[1])):
            z += self.forcing[pieces, m] * powers[:, m, None] * integral
        return z

    def _integrals(self, pieces: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The powers' integrals over the first ``s`` seconds of pieces."""
        degrees = np.arange(1, self.w.shape[1] + 1)
        powers = self.fractions(pieces, s) * s[:, None] / degrees
        integrals = decay_integrals(s[:, None] * self.run.rates, len(degrees) + 1)
        z = self.z[pieces] * integrals[0]
        for m in range(len(degrees)):
            z += self.forcing[pieces, m] * powers[:, m, None] * integrals[m + 1]
        return np.hstack([z * s[:, None], np.einsum("kp,kpn->kn", powers, self.w[pieces])]) @ self.run.powers

    def sample_times(self) -> np.ndarray:
        run, lengths = self.run, self.lengths[:, None]
        fastest = max(run.earliest, 0.1 / run.rates.max(initial=1e-300))
        count = _SAMPLES // (len(run.pieces.within) * len(run.basis))
        if count < 12 and lengths.max() < 3 * fastest and self.w.shape[1] <= 2:
            offsets = lengths * [0, NEAR_END, 1 - NEAR_END, 1]
        else:
            # Early in a piece the fast modes matter.
            count = min(max(count, 6), 64)
            first = np.clip(fastest / np.maximum(lengths, 1e-300), 1e-12, 0.25)
            fractions = np.hstack(
                [
                    first ** np.linspace(1, 0, count // 2, endpoint=False),
                    0 * lengths + np.linspace(0, 1, count // 2),
                ]
            )
            offsets = lengths * np.sort(np.hstack([fractions, NEAR_END * first, 0 * first + 1 - NEAR_END]), axis=1)
            offsets = np.where(offsets > 0, np.clip(offsets, np.minimum(run.earliest, lengths), lengths), 0)
        return self.edges[:-1, None] + offsets

    def samples_at(self, pieces: np.ndarray, t: np.ndarray) -> Samples:
        return _States(self, pieces, t)

    def energies(self, pieces: np.ndarray, t: np.ndarray) -> np.ndarray:
        s = np.maximum(t - self.edges[pieces], 0)
        stored = (self.modes(pieces, s) - self.run.first) @ self.run.heat_per_mode
        return np.column_stack([stored, self.energy[pieces] + self._integrals(pieces, s)])


class _States:
    def __init__(self, block: ModalBlock, pieces: np.ndarray, t: np.ndarray) -> None:
        self._block, self._pieces, self._run = block, pieces, block.run
        s = np.maximum(t - block.edges[pieces], 0)
        self.moment = Moment(t[:, None], block.within[pieces, None], block.on[pieces])
        self._powers, self._at_start = block.fractions(pieces, s), s <= slack(t)
        self._z, self._w = block.modes(pieces, s), np.einsum("kp,kpn->kn", self._powers, block.w[pieces])
        self._weights = np.hstack([self._z, self._w])
        self.u = self._w + self._run.first_inputs

    @cached_property
    def _rates(self) -> np.ndarray:
        block, degrees = self._block, np.arange(1, self._powers.shape[1])
        derivatives = self._powers[:, :-1] * degrees / np.maximum(block.lengths[self._pieces, None], 1e-300)
        w = np.einsum("kp,kpn->kn", derivatives, block.w[self._pieces, 1:])
        if len(ends := np.flatnonzero(block.lengths[self._pieces] == 0)):
            t, within, on, _ = self.moment
            w[ends] = self._run.equations.schedule.rates(Moment(t[ends], within[ends], on[ends]))
        return np.hstack([self._w @ self._run.gains.T - self._run.rates * self._z, w])

    def outputs(self, output_matrix: OutputMatrix) -> np.ndarray:
        return self._weights @ self._run.through(output_matrix)

    def rates(self, output_matrix: OutputMatrix) -> np.ndarray:
        rates = self._rates @ self._run.through(output_matrix)
        if self._run.missing is not None and self._at_start.any():
            rates[self._at_start] += self._block.jumps[self._pieces[self._at_start]] @ output_matrix(self._run.missing)
        return rates

    def whole(self) -> np.ndarray:
        return self._weights @ self._run.basis
