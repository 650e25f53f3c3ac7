"""The view of a graph that is too large for symbols: dots and lines."""

from __future__ import annotations

from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import sparse
from scipy.sparse import csgraph

from rcnet.plot.schematics.content import Content, Point
from rcnet.plot.style import COLOURS, INK, text

_MOST_NAMES = 12
_LANDMARKS = 30
_HUB = 12  # links at one point, beyond which they say little about who is near whom
_MOST_RELAXED = 300  # points; relaxing takes time and memory in their square
_MOST_VECTOR = 2000  # points in an SVG or PDF file, beyond which they become one image


def paint_plain(ax: Axes, graph: nx.Graph, content: Content, colours: Any) -> None:
    """Paint each point in the colour of its temperature, or else of its kind. Boundaries are square."""
    index = {name: i for i, name in enumerate(content.points)}
    points = list(content.points.values())
    pairs = np.array([(index[link.source], index[link.target]) for link in content.links], int).reshape(-1, 2)
    at = _given_positions(graph, content)
    at = positions(len(points), pairs) if at is None else at
    raster, size = len(points) > _MOST_VECTOR, float(np.clip(12_000 / len(points), 1.5, 45))
    ax.add_collection(LineCollection(at[pairs].tolist(), colors="#B8BEC6", linewidths=0.6, rasterized=raster))
    solved = np.array([np.nan if point.temperature is None else point.temperature for point in points])
    fills = colours.to_rgba(solved) if np.isfinite(solved).any() else None
    kinds = np.array([COLOURS[0] if p.fixed is not None else COLOURS[1] if p.heated else "#8A929C" for p in points])
    fixed = np.array([point.fixed is not None for point in points])
    for chosen, marker in ((~fixed, "o"), (fixed, "s")):
        fill = kinds[chosen] if fills is None else fills[chosen]
        dots = ax.scatter(at[chosen, 0], at[chosen, 1], s=size, c=fill, marker=marker, zorder=2, rasterized=raster)
        dots.set(edgecolor=INK, linewidth=0.3 if size > 10 else 0)
    ax.set_aspect("equal", adjustable="datalim")
    _add_names(ax, points, at)


def _add_names(ax: Axes, points: list[Point], at: np.ndarray) -> None:
    """Name the user's own nodes if they are few, or else the boundaries and sources, where there is room."""
    chosen = [i for i, point in enumerate(points) if not point.piece]
    if len(chosen) > _MOST_NAMES:
        chosen = [i for i in chosen if points[i].fixed is not None or points[i].heated]
    room = np.ptp(at, axis=0).max() * np.array([0.25, 0.06])
    named: list[int] = []
    for i in chosen if len(chosen) <= _MOST_NAMES else []:
        if all(np.any(abs(at[i] - at[other]) > room) for other in named):
            named.append(i)
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
            name = text(points[i].lines[0])
            ax.annotate(name, at[i], (6, 4), textcoords="offset points", size=8, weight="bold", bbox=backing)


def _given_positions(graph: nx.Graph, content: Content) -> np.ndarray | None:
    """The user's own ``pos`` attributes, or names that are pairs of numbers, as in a networkx grid."""
    given = [graph.nodes[name].get("pos", name) if name in graph else None for name in content.points]
    is_pair = (isinstance(at, tuple | list | np.ndarray) and len(at) == 2 for at in given)
    if all(is_pair) and all(isinstance(x, Real) for at in given for x in np.ravel(np.array(at, object))):
        return np.array(given, float)
    return None


def positions(count: int, pairs: np.ndarray) -> np.ndarray:
    """Places whose distances resemble those along the links, in time linear in the size of the graph."""
    degree = np.bincount(pairs.ravel(), minlength=count)
    lengths = np.where(degree[pairs].max(axis=1, initial=0) > _HUB, np.sqrt(count), 1.0)
    pairs, first = np.unique(np.sort(pairs), axis=0, return_index=True)
    links = sparse.csr_array((lengths[first], pairs.T.astype(np.int32)), shape=(count, count))
    # Classical scaling of the distances to a few landmarks, each as far as possible from the others.
    rows, nearest = [], np.full(count, np.inf)
    for _ in range(min(_LANDMARKS, count)):
        rows.append(csgraph.dijkstra(links, directed=False, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1])
    squares = _bounded(np.array(rows)) ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean()
    _, weights, axes = np.linalg.svd(squares, full_matrices=False)
    at = axes[:2].T * np.sqrt(weights[:2])
    if count > _MOST_RELAXED:
        return at
    # Stress majorisation parts the points that scaling puts on one spot, such as the leaves of a tree.
    wanted = _bounded(csgraph.dijkstra(links, directed=False)) + np.eye(count)
    pull = wanted**-2.0 - np.eye(count)
    settle = np.linalg.pinv(np.diag(pull.sum(axis=1)) - pull)
    at += np.random.default_rng(0).normal(0, 1e-3, at.shape)
    for _ in range(80):
        push = pull * wanted / (np.linalg.norm(at[:, None] - at, axis=2) + 1e-12)
        at = settle @ (np.diag(push.sum(axis=1)) - push) @ at
    return at


def _bounded(distances: np.ndarray) -> np.ndarray:
    """Points with no path between them are a little farther apart than any others."""
    joined = np.isfinite(distances)
    return np.where(joined, distances, distances[joined].max() + 2)
