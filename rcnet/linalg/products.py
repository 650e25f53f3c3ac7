"""Quick products with a sparse matrix that is used many times."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.linalg.matrices import Matrix, apply, groups, matrix, triplets_of

Product = Callable[[np.ndarray], np.ndarray]

_LEAST_CLUSTER = 100  # points
_LEAST_DENSITY = 0.15  # of a cluster, from which BLAS is quicker with all entries than SciPy is with the few


def product_with(A: Matrix, inner: int) -> Product:
    """x ↦ A x with a symmetric A, for a vector or a stack of them in rows.

    Among the first ``inner`` points, dense clusters (an enclosure's surfaces) become full matrices.
    """
    if isinstance(A, np.ndarray) or inner < _LEAST_CLUSTER:
        return lambda x: apply(A, x)
    quick = _by_clusters(A, inner) if A.nnz > _LEAST_DENSITY * _LEAST_CLUSTER * inner else None
    return lambda x: quick(x) if quick is not None and x.ndim == 1 else apply(A, x)


def _by_clusters(A: Matrix, inner: int) -> Product | None:
    from scipy.linalg.blas import dsymv

    rows, columns, values = triplets_of(A)
    is_inner = (rows < inner) & (columns < inner)
    labels = groups(A.shape[0], rows[is_inner], columns[is_inner])
    sizes = np.bincount(labels)
    entries = np.bincount(labels[rows[is_inner]], minlength=len(sizes))
    is_dense = (sizes >= _LEAST_CLUSTER) & (entries > _LEAST_DENSITY * sizes**2)
    if not is_dense.any():
        return None
    left = ~(is_inner & is_dense[labels[rows]])
    rest = matrix([(rows[left], columns[left], values[left])], A.shape)
    members = [np.flatnonzero(labels == label) for label in np.flatnonzero(is_dense)]
    clusters = [(points, A[points][:, points].toarray(order="F")) for points in members]

    def product(x: np.ndarray) -> np.ndarray:
        y = rest @ x
        for points, cluster in clusters:
            y[points] += dsymv(1.0, cluster, x[points], lower=1)
        return y

    return product
