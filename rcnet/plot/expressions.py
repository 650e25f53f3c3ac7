"""Outputs, states and demand against time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes

from rcnet.core.errors import ModelError, suggest
from rcnet.plot import style
from rcnet.plot.limit_lines import draw_limits
from rcnet.solvers.results.history import TransientResult


def expression_history(result: TransientResult, ax: Axes | None, names: Sequence[Hashable]) -> Axes:
    """Some outputs and states, on one axis."""
    ax, values = style.axes(ax), result._values()
    seconds, title = style.time_scale(result.time[-1])
    colours = {}
    for name in names:
        if name not in values:
            raise ModelError(f"{name!r} is not an output or a state. {suggest(name, values)}")
        [curve] = ax.plot(result.time / seconds, values[name], label=style.text(name))
        colours[name] = curve.get_color()
    draw_limits(ax, result.limits, colours)
    units = {result._units.get(name, "") for name in names}
    quantity = style.text(names[0]) if len(names) == 1 else "Value"
    ax.set(xlabel=title, ylabel=f"{quantity} ({units.pop()})" if len(units) == 1 and all(units) else quantity)
    ax.margins(x=0)
    if len(ax.lines) > 1:
        style.legend(ax)
    return ax


def demand_history(result: TransientResult, ax: Axes | None = None) -> Axes:
    """The heating of all held nodes above the axis, and their cooling below it."""
    ax = style.axes(ax)
    seconds, title = style.time_scale(result.time[-1])
    for side, sign, colour in (("heating", 1, "#d55e00"), ("cooling", -1, "#0072b2")):
        power = sign * np.sum([sides[side] for sides in result.demand_power.values()], axis=0)
        if power.any():
            ax.fill_between(result.time / seconds, power, color=colour, linewidth=0, label=side)
    ax.set(xlabel=title, ylabel="Demand (W)")
    ax.margins(x=0)
    if ax.collections:
        style.legend(ax)
    return ax
