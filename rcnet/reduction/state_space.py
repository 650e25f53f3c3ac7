"""A small linear system in state-space form: its step response, and its balanced reduction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_WORST_CONDITION = 1e6  # of eigenvectors that are still used; a row of equal coolant cells has none


@dataclass(frozen=True, eq=False)
class Dynamics:
    """z′ = A z + B u, y = C z + D u."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray

    @cached_property
    def _eigen(self) -> tuple[np.ndarray, np.ndarray]:
        diagonal = np.diag(self.A)
        if np.count_nonzero(self.A) == np.count_nonzero(diagonal):
            return -diagonal, np.eye(len(diagonal))
        values, vectors = np.linalg.eig(self.A)
        return -values, vectors

    @property
    def rates(self) -> np.ndarray:
        """Each mode's rate of decay, 1/s. Circulating coolant makes them complex."""
        return self._eigen[0]

    @cached_property
    def gains(self) -> np.ndarray | None:
        """Each mode's first derivative in the step response, modes × outputs × sources; None if they are unsafe."""
        vectors = self._eigen[1]
        if len(vectors) and np.linalg.cond(vectors) > _WORST_CONDITION:
            return None
        return (self.C @ vectors).T[:, :, None] * np.linalg.solve(vectors, self.B)[:, None, :]

    @cached_property
    def final(self) -> np.ndarray:
        """Where the step response ends."""
        return self.D - self.C @ np.linalg.solve(self.A, self.B)

    def step(self, times: np.ndarray) -> np.ndarray:
        """The response to a unit step in each source: times × outputs × sources."""
        if self.gains is not None:
            decay = times[:, None] * self.rates
            decay = np.where(decay == 0, 1e-300, decay)
            return self.D + np.tensordot(times[:, None] * (-np.expm1(-decay) / decay), self.gains, 1).real
        from scipy.linalg import expm

        n, m = self.B.shape
        joined = np.block([[self.A, self.B], [np.zeros((m, n + m))]])
        return np.array([self.D + self.C @ expm(joined * t)[:n, n:] for t in times])

    def even_steps(self, every: float, count: int) -> np.ndarray:
        """`step` at ``count`` times from zero, without the memory that all modes at all times would take."""
        if self.gains is not None:
            blocks = np.array_split(every * np.arange(count), -(-count // 5000))
            return np.concatenate([self.step(times) for times in blocks])
        from scipy.linalg import expm

        n, m = self.B.shape
        advance = expm(every * np.block([[self.A, self.B], [np.zeros((m, n + m))]]))
        z, steps = np.zeros((n, m)), np.empty((count, *self.D.shape))
        for k in range(count):
            steps[k], z = self.D + self.C @ z, advance[:n, :n] @ z + advance[:n, n:]
        return steps

    def settling_time(self, share: float) -> float:
        """When no more than a ``share`` is left of any step response. A row of equal lags outlasts its modes."""
        if not len(self.rates):
            return 0.0
        time = -np.log(share) / self.rates.real.min()
        sizes = np.abs(self.step(self.telling_times(2))).max(axis=0)
        allowed = share * (sizes + 0.01 * sizes.max(axis=0))
        for _ in range(30):
            if np.all(np.abs(self.step(np.array([time]))[0] - self.final) <= allowed):
                break
            time *= 1.2
        return float(time)

    def telling_times(self, per_decade: int) -> np.ndarray:
        """Zero, then times from before the fastest mode has begun until the slowest is over."""
        if not len(self.rates):
            return np.array([0.0, 1.0])
        first, last = 0.01 / np.abs(self.rates).max(), (25 + 2 * len(self.rates)) / self.rates.real.min()
        return np.append(0.0, np.geomspace(first, last, int(per_decade * np.log10(last / first))))

    def reductions(self, sizes: np.ndarray) -> Iterator[Dynamics]:
        """Balanced reductions with 0, 1, 2… states, each with the exact steady gain; and last itself.

        ``sizes`` (outputs × sources) weighs the responses. The system is truncated in its reciprocal form,
        s → 1/s, which has the same Gramians and whose direct term is the steady gain.
        """
        from scipy.linalg import solve_continuous_lyapunov

        per_source = sizes.max(axis=0)
        B, C = self.B / per_source, self.C / (sizes / per_source).max(axis=1)[:, None]
        yield Dynamics(self.A[:0, :0], self.B[:0], self.C[:, :0], self.final)
        if len(self.A) > 1:
            reach = _root(solve_continuous_lyapunov(self.A, -B @ B.T))
            sight = _root(solve_continuous_lyapunov(self.A.T, -C.T @ C))
            left, values, right = np.linalg.svd(sight.T @ reach)
            inverse = np.linalg.inv(self.A)
            for order in range(1, min(len(values), 1 + int(np.sum(values > 1e-13 * values[0])))):
                scale = values[:order] ** -0.5
                into, back = (sight @ left[:, :order] * scale).T, reach @ right[:order].T * scale
                A = np.linalg.inv(into @ inverse @ back)
                B_r, C_r = A @ into @ inverse @ self.B, self.C @ inverse @ back @ A
                yield Dynamics(A, B_r, C_r, self.final + C_r @ np.linalg.solve(A, B_r))
        yield self


def _root(gramian: np.ndarray) -> np.ndarray:
    """R with R Rᵀ = gramian. Scaling by the diagonal first keeps the small entries of a stiff system."""
    scale = np.sqrt(np.abs(np.diag(gramian))) + 1e-150
    values, vectors = np.linalg.eigh(gramian / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
