"""Responses of linear models: Zth curves, Bode plots, pulse responses and the errors of predictions."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from rcnet.core.display import label
from rcnet.plot import style
from rcnet.reduction.frequency import FrequencyResponse
from rcnet.reduction.ladders import Foster
from rcnet.reduction.verification import PredictionCheck

_DUTIES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


def _representative(curves: Mapping[Hashable, np.ndarray]) -> list[Hashable]:
    """The names of all curves; or, of many, a dozen from the highest to the lowest."""
    names = list(curves)
    if len(names) <= style.MOST_CURVES:
        return names
    names.sort(key=lambda name: -curves[name].max())
    return [names[k] for k in style.few(len(names))]


def zth(fosters: Mapping[str, Foster], ax: Axes | None, duties: Sequence[float] | None, per: str) -> Axes:
    """Peak rise against pulse width. One network gets the family of duty cycles of a data sheet."""
    ax = style.axes(ax)
    taus = [tau for foster in fosters.values() for tau in foster.tau if tau] or [1.0]
    widths = np.geomspace(min(min(taus) / 10, max(taus) / 1000), 20 * max(taus), 300)
    curves: dict[Hashable, np.ndarray] = {}
    for name, foster in fosters.items():
        for duty in [*((_DUTIES if len(fosters) == 1 else ()) if duties is None else duties), 0]:
            values = foster.zth(widths, duty)
            kind = f"D = {duty}" if duty else "single pulse"
            curves[kind if len(fosters) == 1 else f"{name}, {kind}" if duties else name] = values
    for key in _representative(curves):
        ax.plot(widths, curves[key], label=style.text(key))
    ax.set(xscale="log", xlabel="Pulse width (s)", ylabel=f"Zth (K/{per})")
    ends = [values[-1] for values in curves.values()]
    if min(ends) > 0:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(max(min(values.min() for values in curves.values()), 1e-3 * min(ends)), 1.5 * max(ends))
    if len(fosters) == 1:
        ax.set_title(style.text(next(iter(fosters))), fontsize="medium")
    ax.margins(x=0)
    style.legend(ax)
    return ax


def bode(response: FrequencyResponse, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Gain above phase, against frequency."""
    upper, lower = style.panels(2, ax)
    gain, phase, order = response.gain, response.phase, np.argsort(response.frequency)
    names, marker = _representative(gain), "o" if len(order) < 15 else None
    units = list(dict.fromkeys(response.units[name] for name in names))
    for name in names:
        title = label(name) + f" ({response.units[name]})" * (len(units) > 1)
        upper.plot(response.frequency[order], gain[name][order], marker=marker, label=style.text(title))
        lower.plot(response.frequency[order], phase[name][order], marker=marker)
    if any(gain[name].any() for name in names):
        upper.set_yscale("log", nonpositive="mask")
    upper.set(xscale="log", ylabel=f"Gain ({', '.join(units)})")
    upper.set_title(f"Response to {style.text(response.source)}", fontsize="medium")
    lower.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Phase (°)")
    style.legend(upper)
    return [upper, lower]


def response_curves(
    time: np.ndarray, curves: Mapping[Hashable, np.ndarray], quantity: str, ax: Axes | None = None
) -> Axes:
    """Curves against time, for as long as they still move."""
    ax, names = style.axes(ax), _representative(curves)
    moving = np.flatnonzero(np.any([abs(curves[n] - curves[n][-1]) > 1e-3 * np.ptp(curves[n]) for n in names], axis=0))
    end = time[min(int(1.1 * moving[-1]) + 2, len(time) - 1) if len(moving) else -1]
    seconds, title = style.time_scale(end)
    for name in names:
        ax.plot(time / seconds, curves[name], label=style.text(name))
    ax.set(xlabel=title, ylabel=quantity, xlim=(0, end / seconds))
    ax.ticklabel_format(axis="y", useOffset=False)
    style.legend(ax)
    return ax


def prediction_errors(check: PredictionCheck, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Each load by both methods, above its absolute and its relative error."""
    panels = both, absolute, relative = style.panels(3, ax)
    seconds, title = style.time_scale(max(prediction.time[-1] for prediction in check.predictions.values()))
    count, errors, shares = len(check.direct), check.absolute_errors, check.relative_errors
    colours = style.COLOURS if count <= len(style.COLOURS) else colormaps["viridis"](np.linspace(0, 0.92, count))
    for colour, (load, prediction) in zip(colours, check.predictions.items(), strict=False):
        name, time = check.leading_output(load), prediction.time / seconds
        dots, rest = slice(None, None, max(len(time) // 60, 1)), prediction.baseline[name]
        both.plot(time, prediction.temperatures[name] - rest, "-", color=colour, linewidth=1)
        both.plot(time[dots], check.direct[load][name][dots] - rest, "o", color=colour, markersize=2.5)
        absolute.plot(time, errors[load], "-", color=colour, linewidth=1, label=style.text(load))
        relative.plot(time, 100 * shares[load], "-", color=colour, linewidth=1)
    both.set_title("Convolution (lines) and time steps (dots)", fontsize="medium")
    both.set_ylabel("Rise (K)")
    absolute.set_ylabel("Absolute error (K)")
    relative.set(xlabel=title, ylabel="Relative error (% of the peak)")
    absolute.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False, fontsize="small", labelspacing=0.2)
    for panel in panels:
        panel.margins(x=0)
    return panels
