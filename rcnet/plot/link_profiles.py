"""The temperature along a chain of solid links."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rcnet.core.display import degrees, number
from rcnet.plot import style


def link_profile(
    curves: Sequence[tuple[Hashable, np.ndarray, np.ndarray]],
    peak: tuple[float, float] | None,
    coordinate: str,
    temperature_unit: str,
    ax: Axes | None = None,
) -> Axes:
    """Draw each link's name, coordinates (m) and temperatures over a band of its colour, and mark the peak."""
    ax = style.axes(ax)
    metres, unit = style.length_scale(curves[-1][1][-1])
    colours: dict[Hashable, str] = {}
    for name, x, T in curves:
        legend = None if name in colours else style.text(name)
        colour = colours.setdefault(name, style.COLOURS[len(colours) % len(style.COLOURS)])
        ax.plot(x / metres, T, color=colour, linestyle="-", linewidth=2, label=legend)
        ax.axvspan(x[0] / metres, x[-1] / metres, color=colour, alpha=0.07, linewidth=0)
    for (_, x, before), (_, later, after) in pairwise(curves):  # the step across a contact
        ax.plot([x[-1] / metres, later[0] / metres], [before[-1], after[0]], color=style.INK, linestyle=":")
    if peak is not None:
        where = f"{number(peak[1])} {degrees(temperature_unit)}\nat {number(peak[0] / metres, 4)} {unit}"
        marker: dict[str, Any] = {"marker": "o", "linestyle": "none", "clip_on": False, "zorder": 3}
        ax.plot(peak[0] / metres, peak[1], color=style.INK, label=f"peak {where}", **marker)
    ax.set(xlabel=f"{coordinate} ({unit})", ylabel=style.temperature_label(temperature_unit))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(x=0)
    style.legend(ax)
    return ax
