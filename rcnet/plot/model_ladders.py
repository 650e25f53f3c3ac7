"""The same temperatures across a ladder of models."""

from __future__ import annotations

from typing import Any

from rcnet.analysis.comparison import Comparison
from rcnet.plot import style

_MOST_PANELS = 6


def ladder(comparison: Comparison, ax: Any = None) -> Any:
    """Steady temperatures from model to model; in time, a panel for each of the first names."""
    models, unit = list(comparison.results), style.temperature_label(comparison.temperature_unit)
    if not comparison.in_time:
        ax = style.axes(ax)
        for name, peaks in comparison.peaks.items():
            ax.plot(
                [models.index(model) for model in peaks],
                list(peaks.values()),
                marker="o",
                label=style.text(name),
            )
        ax.set_xticks(range(len(models)), map(style.text, models), rotation=15, horizontalalignment="right")
        ax.set_ylabel(unit)
        ax.ticklabel_format(axis="y", useOffset=False)
        style.legend(ax)
        return ax
    shown = list(comparison.temperatures.items())[:_MOST_PANELS]
    panels = style.panels(len(shown), ax)
    seconds, time_label = style.time_scale(max(result.time[-1] for result in comparison.results.values()))
    for panel, (name, histories) in zip(panels, shown, strict=True):
        for model, history in histories.items():
            colour = style.COLOURS[models.index(model) % len(style.COLOURS)]
            time = comparison.results[model].time / seconds
            panel.plot(time, history, color=colour, linestyle="-", label=style.text(model))
        panel.set_ylabel(unit)
        panel.set_title(style.text(name), fontsize="medium")
        panel.ticklabel_format(axis="y", useOffset=False)
        style.legend(panel)
    panels[-1].set_xlabel(time_label)
    return panels[0] if len(panels) == 1 else panels
