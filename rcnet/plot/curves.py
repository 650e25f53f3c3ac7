"""Temperatures side by side, and against time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes

from rcnet.display import decimals
from rcnet.numeric.history import TransientResult
from rcnet.numeric.steady import SteadyResult
from rcnet.plot import style

_MOST_CURVES = 12
_MOST_DOTS = 30


def history(result: TransientResult, ax: Axes | None = None, names: Sequence[Hashable] | None = None) -> Axes:
    """Temperatures against time. Of many, a dozen are drawn, from the warmest to the coolest."""
    ax = style.axes(ax)
    if names is None:
        names = list(result.temperatures)
        if len(names) > _MOST_CURVES:
            names.sort(key=lambda name: -result.extremes[name]["max"])
            names = [names[k] for k in np.linspace(0, len(names) - 1, _MOST_CURVES).round().astype(int)]
    elif isinstance(names, str):
        names = [names]
    seconds, title = style.time_scale(result.time[-1])
    time, marker = result.time / seconds, "o" if len(result.time) < 15 else None
    for name in names:
        if name in result.supplied:
            ax.plot(
                time,
                result.temperatures[name],
                color="#999999",
                linestyle="--",
                linewidth=1,
                label=style.text(name),
            )
        else:
            ax.plot(time, result.temperatures[name], marker=marker, label=style.text(name))
    for crossing in result.crossings[:200]:
        ax.plot(crossing["time"] / seconds, crossing["value"], "o", color=style.INK, markerfacecolor="none")
    ax.set(xlabel=title, ylabel=style.temperature_label(result.temperature_unit))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(x=0)
    style.legend(ax)
    return ax


def steady_temperatures(result: SteadyResult, ax: Axes | None = None) -> Axes:
    """The warmest temperatures of a steady state, one row each."""
    ranked = sorted(result.temperatures.items(), key=lambda pair: pair[1])[-_MOST_DOTS:]
    ax = style.axes(ax, (7.0, 1.2 + 0.3 * len(ranked)))
    values, places = [value for _, value in ranked], decimals(value for _, value in ranked) - 1
    ax.plot(values, range(len(ranked)), "o")
    for row, value in enumerate(values):
        ax.annotate(
            f"{value:.{places}f}",
            (value, row),
            (7, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    ax.set_yticks(range(len(ranked)), [style.text(name) for name, _ in ranked])
    ax.set_xlabel(style.temperature_label(result.temperature_unit))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.margins(x=0.15, y=0.5 / len(ranked))
    return ax
