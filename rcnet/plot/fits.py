"""Measurements beside a fitted model, with the residuals below."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from rcnet.fitting.fit_result import Curve
from rcnet.plot import style

_QUANTITIES = {"W": "Heat flow", "K/W": "Zth"}


def fitted_curves(
    curves: Mapping[Hashable, Curve], ax: Sequence[Axes] | None = None, logarithmic: bool = False
) -> list[Axes]:
    """Two panels for each unit: dots for the measurements and a line for the model, then their difference."""
    units = list(dict.fromkeys(curve.unit for curve in curves.values()))
    panels = style.panels(2 * len(units), ax)
    end = max(curve.time[-1] for curve in curves.values())
    seconds, title = (1.0, "Time (s)") if logarithmic else style.time_scale(end)
    for (name, curve), colour in zip(curves.items(), cycle(style.COLOURS)):
        above, below = panels[2 * units.index(curve.unit) :][:2]
        time, size = curve.time / seconds, 4 if len(curve.time) < 200 else 2
        dots: dict[str, Any] = {
            "color": colour,
            "marker": "o",
            "markersize": size,
            "markeredgewidth": 0,
            "linestyle": "none",
        }
        above.plot(time, curve.measured, **dots, alpha=0.5, label=f"{style.text(name)}, measured")
        line = colour if len(curves) > 1 else style.INK
        above.plot(time, curve.model, color=line, linestyle="-", linewidth=1.2, label=f"{style.text(name)}, model")
        below.plot(time, curve.residuals, **dots, alpha=0.7)
        above.set_ylabel(f"{_QUANTITIES.get(curve.unit, 'Temperature')} ({curve.unit})")
        below.set_ylabel(f"Measured − model ({curve.error_unit})")
    split = max(curve.time[curve.fitted][-1] for curve in curves.values())
    for k, panel in enumerate(panels):
        if split < end:
            panel.axvspan(split / seconds, end / seconds, color="#EEEEEE", zorder=0, label="held out")
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.margins(x=0)
        if logarithmic:
            panel.set_xscale("log", nonpositive="mask")
        if k % 2:
            panel.axhline(0, color=style.INK, linestyle="-", linewidth=0.8)
        else:
            style.legend(panel)
    panels[-1].set_xlabel(title)
    return panels
