"""Solutions at some times, as the outputs see them: only through output matrices, so that none need be stored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from rcnet.linalg.matrices import Matrix, apply
from rcnet.system.schedule import Moment

_WIDE = 5000  # points


@dataclass(frozen=True, eq=False)
class OutputMatrix:
    """A few linear functions of θ: a matrix, or the indices of some points."""

    rows: Matrix

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        if self.rows.ndim == 1 and len(self.rows) >= _WIDE and self._run is not None:
            return theta[..., self._run]
        if self.rows.ndim == 1:
            return theta[..., self.rows] if len(self.rows) < _WIDE else theta.take(self.rows, axis=-1)
        if self.rows.shape[1] < _WIDE or isinstance(self.rows, np.ndarray):
            return apply(self.rows, theta)
        used, narrow = self._narrowed
        return apply(narrow, theta.take(used, axis=-1))

    def of_leading(self, theta: np.ndarray) -> np.ndarray:
        """The outputs of a θ that is given for the first points, and is zero at the others."""
        count = theta.shape[-1]
        if self.rows.ndim == 1:
            return theta.take(self.rows, axis=-1, mode="clip") * (self.rows < count)
        if isinstance(self.rows, np.ndarray):
            return apply(self.rows[:, :count], theta)
        used, narrow = self._narrowed
        return apply(narrow, theta.take(used, axis=-1, mode="clip") * (used < count))

    @cached_property
    def _run(self) -> slice | None:
        """The points, if they follow one another as a body's cells do."""
        return slice(self.rows[0], self.rows[-1] + 1) if np.all(np.diff(self.rows) == 1) else None

    @cached_property
    def _narrowed(self) -> tuple[np.ndarray, Matrix]:
        """The points that are read, and their columns. A product with several θ would first transpose them whole."""
        used = np.flatnonzero(np.bincount(self.rows.tocsr().indices))
        return used, self.rows[:, used]

    def __len__(self) -> int:
        return self.rows.shape[0]


class Samples(Protocol):
    """One row for each time of ``moment``."""

    moment: Moment
    u: np.ndarray

    def outputs(self, output_matrix: OutputMatrix) -> np.ndarray: ...

    def rates(self, output_matrix: OutputMatrix) -> np.ndarray: ...

    def whole(self) -> np.ndarray: ...


@runtime_checkable
class Bounded(Protocol):
    """Samples that can rule most points out of an extreme without working them out."""

    def contenders(self, points: OutputMatrix, sign: float) -> np.ndarray:
        """The outputs of at least those points that have the highest ``sign`` × θ at any of the times."""


def contenders(samples: Samples, candidates: OutputMatrix, sign: float) -> np.ndarray:
    """Some of the outputs, among which is the highest ``sign`` × output at each time."""
    if len(candidates) >= _WIDE and candidates.rows.ndim == 1 and isinstance(samples, Bounded):
        return samples.contenders(candidates, sign)
    return samples.outputs(candidates)


@dataclass
class Sampled:
    """States that are held whole. ``fine`` is a correction to θ, too small to survive being added to it."""

    moment: Moment
    u: np.ndarray
    theta: np.ndarray
    find_rate: Callable[[], np.ndarray] | None = None
    fine: np.ndarray | None = None

    def outputs(self, output_matrix: OutputMatrix) -> np.ndarray:
        return output_matrix(self.theta) if self.fine is None else output_matrix(self.theta) + output_matrix(self.fine)

    def rates(self, output_matrix: OutputMatrix) -> np.ndarray:
        return output_matrix(self.whole_rates)

    @cached_property
    def whole_rates(self) -> np.ndarray:
        return np.zeros_like(self.theta) if self.find_rate is None else self.find_rate()

    def whole(self) -> np.ndarray:
        return self.theta
