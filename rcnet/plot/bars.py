"""Ranked bars."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from matplotlib.axes import Axes

from rcnet.core.display import number
from rcnet.plot.style import COLOURS, INK, axes, text

_MOST = 20


def ranked_bars(values: Mapping[Hashable, float], title: str, axis: str, ax: Axes | None = None) -> Axes:
    """The first values from the top down: warm if they are positive, and cool if not."""
    shown = dict(list(values.items())[:_MOST])
    ax = axes(ax, (7.0, 1.4 + 0.32 * len(shown)))
    colours = [COLOURS[1] if value > 0 else COLOURS[0] for value in shown.values()]
    bars = ax.barh(range(len(shown)), list(shown.values()), color=colours, height=0.65)
    ax.bar_label(bars, [number(value, 3) for value in shown.values()], padding=3, fontsize="small", color=INK)
    ax.set_yticks(range(len(shown)), [text(name) for name in shown])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.grid(False, axis="y")
    ax.margins(x=0.15)
    ax.set_xlabel(axis)
    ax.set_title(text(title) + (f" (largest {_MOST} of {len(values):,})" if len(values) > _MOST else ""))
    return ax
