"""The model's limits, drawn into plots of temperature."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rcnet.core.display import label, number
from rcnet.plot import style

Limits = Mapping[Hashable, Mapping[str, Any]]

_RED = "#c0392b"


def draw_limits(ax: Axes, limits: Limits, colours: Mapping[Hashable, Any], upright: bool = False) -> None:
    """A dotted line at each limit of the names in ``colours``. One that several names share is drawn once."""
    owners: dict[tuple[str, float], list[Hashable]] = {}
    for name in colours:
        for side, levels in limits.get(name, {}).items():
            level = _tightest(levels, side)
            owners.setdefault((side, level), []).append(name)
    draw = ax.axvline if upright else ax.axhline
    for (side, level), names in owners.items():
        is_own = len(names) == 1
        words = f"{label(names[0]) if is_own else 'limit'}: {side} {number(level)}"
        colour = colours[names[0]] if is_own else None
        draw(level, color=colour or _RED, linestyle=":", linewidth=1.6, label=style.text(words))
    if owners:
        ax.autoscale(axis="x" if upright else "y")


def _tightest(levels: Any, side: str) -> float:
    """A limit may differ between the cases of a sweep."""
    return float(np.nanmax(levels) if side == "min" else np.nanmin(levels))


def mark_limits(ax: Axes, limits: Limits, rows: Sequence[Hashable]) -> None:
    """A tick at each limit, in a plot that has a row for each name."""
    marks = [(level, row) for row, name in enumerate(rows) for level in limits.get(name, {}).values()]
    if marks:
        levels, places = zip(*marks, strict=True)
        ax.plot(levels, places, "|", color=_RED, markersize=14, markeredgewidth=2, label="limit")
        style.legend(ax)
