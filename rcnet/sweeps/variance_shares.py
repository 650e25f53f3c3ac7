"""How much of a result's scatter each tolerance causes, from the samples that are already there."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rcnet.core.errors import ModelError

_SAMPLES_PER_TERM = 10
_MOST_DEGREE = 4
_MOST_ENTRIES = 20_000_000  # in the fit; later samples would change no rank


class Effect(NamedTuple):
    """A tolerance's ``share`` of the variance, and the mean result with it at its 5th and 95th percentile."""

    share: float
    at_low: float
    at_high: float


def fewest_samples(tolerances: int) -> int:
    return 2 * (tolerances + 1)


def effects(parameters: Mapping[str, np.ndarray], result: np.ndarray) -> dict[str, Effect]:
    """Fit the result as a sum of one polynomial for each parameter. The largest share comes first.

    The variance of each polynomial estimates the first-order Sobol index of its parameter. What the sum
    cannot follow, mostly the work of parameters together, is in no share.
    """
    if (least := fewest_samples(len(parameters))) > np.count_nonzero(~np.isnan(result)):
        raise ModelError(f"ranking {len(parameters):,} tolerances takes at least {least:,} solved samples. Draw more.")
    rows = np.flatnonzero(~np.isnan(result))[: max(_MOST_ENTRIES // (_MOST_DEGREE * len(parameters)), least)]
    y, mean = result[rows], float(result[rows].mean())
    found = dict.fromkeys(parameters, Effect(0.0, mean, mean))
    drawn = {name: values[rows] for name, values in parameters.items() if np.ptp(values[rows]) > 0}
    if not drawn or np.ptp(y) <= 1e-12 * abs(mean):
        return found
    degree = min(max(len(y) // (_SAMPLES_PER_TERM * len(drawn)), 1), _MOST_DEGREE)
    bases = [_basis(x, degree) for x in drawn.values()]
    weights = np.linalg.lstsq(np.hstack([basis[:-2] for basis in bases]), y - mean)[0].reshape(-1, degree)
    parts = np.array([basis @ own for basis, own in zip(bases, weights, strict=True)])
    variances = parts[:, :-2].var(axis=1)
    # Samples are never quite uncorrelated, so the parts are scaled to what they explain together.
    shares = variances / variances.sum() * parts[:, :-2].sum(axis=0).var() / y.var()
    for name, share, (low, high) in zip(drawn, shares.tolist(), parts[:, -2:].tolist(), strict=True):
        found[name] = Effect(share, mean + low, mean + high)
    return dict(sorted(found.items(), key=lambda pair: -pair[1].share))


def _basis(x: np.ndarray, degree: int) -> np.ndarray:
    """Powers with a mean of zero, at each sample and then at the two percentiles."""
    z = (np.append(x, np.percentile(x, [5, 95])) - x.mean()) / x.std()
    powers = np.vander(z, degree + 1, increasing=True)[:, 1:]
    return powers - powers[:-2].mean(axis=0)
