"""Heat maps of zones, and movies of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rcnet.analysis.zones import Zones
from rcnet.core import limits, progress
from rcnet.core.display import decimals, duration
from rcnet.core.errors import ModelError
from rcnet.core.file_kinds import PICTURE
from rcnet.core.files import FilePath, replacing
from rcnet.plot import style

_MOST_LABELLED = (12, 5)  # rows and columns of zones that leave room for their numbers
_FRAME_MS = 125


def zone_maps(zones: Zones, ax: Sequence[Axes] | None = None) -> Any:
    """Each grid's zones at the chosen time, side by side."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = _side_by_side(plt.figure(layout="constrained"), len(zones.grids))
    panels = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(panels) != len(zones.grids):
        raise ModelError(f"this plot has {len(zones.grids)} panels. Pass as many axes as `ax`.")
    _painter(zones, panels, [zones.time or 0.0])(zones.time or 0.0)
    return panels[0] if len(panels) == 1 else panels


def zone_movie(zones: Zones, path: FilePath, frames: int) -> None:
    """A GIF that repeats, with one colour scale for all of its frames."""
    from PIL import Image

    if Path(path).suffix.lower() != ".gif":
        raise ModelError(f"a movie is written as a GIF. End {path} in .gif.")
    if not isinstance(frames, Integral) or not 2 <= frames <= limits.MOVIE_FRAMES:
        raise ModelError(f"`frames` is {frames!r:.60}. Give a whole number from 2 to {limits.MOVIE_FRAMES:,}.")
    if len(zones.times) < 2:
        raise ModelError("a movie needs temperatures at several times. Pass a transient or a prediction.")
    times = np.linspace(zones.times[0], zones.times[-1], frames)
    times = np.unique(zones.times[np.round(np.interp(times, zones.times, np.arange(len(zones.times)))).astype(int)])
    figure = Figure(layout="constrained", dpi=90)
    canvas = FigureCanvasAgg(figure)
    show = _painter(zones, _side_by_side(figure, len(zones.grids)), times)
    for artist in show(times[-1]):
        artist.set_animated(True)
    canvas.draw()
    backdrop, pictures = canvas.copy_from_bbox(figure.bbox), []
    for done, time in enumerate(times):
        progress.report("Drawing the movie", done / len(times))
        canvas.restore_region(backdrop)
        for artist in show(time):
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        pictures.append(picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
    with replacing(path, PICTURE) as scratch:
        pictures[0].save(scratch, save_all=True, append_images=pictures[1:], duration=_FRAME_MS, loop=0)


def _side_by_side(figure: Figure, count: int) -> list[Axes]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure.set_size_inches(1.4 + 3.4 * columns, 4.0 * rows)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _painter(zones: Zones, panels: list[Axes], times: Any) -> Callable[[float], list[Any]]:
    """Draw the maps on a scale that covers ``times``. The function shows one time, and gives what it changed."""
    values = np.concatenate([T.ravel() for time in times for T in zones.at(time).values()])
    low, high = values.min(), values.max()
    if high - low < 1e-9 * max(1.0, abs(high)):  # rounding noise must not be painted as a pattern
        low, high = low - 0.5, high + 0.5
    places, light, drawn = decimals([low, high]), low + 0.6 * (high - low), {}
    for panel, (name, grid) in zip(panels, zones.grids.items(), strict=True):
        extents = float(np.ptp(grid.columns)), float(np.ptp(grid.rows))
        scale, unit = style.length_scale(max(extents))
        x, y, shape = grid.columns / scale, grid.rows / scale, np.shape(grid.zones)
        mesh = panel.pcolormesh(x, y, np.zeros(shape), cmap=style.HEAT, vmin=low, vmax=high, ec="white", lw=0.5)
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "x-small"}
        labelled = np.ndindex(shape) if np.all(np.less_equal(shape, _MOST_LABELLED)) else ()
        labels = {(r, c): panel.text(x[c : c + 2].mean(), y[r : r + 2].mean(), "", **look) for r, c in labelled}
        panel.set(xlabel=f"{grid.axes[0]} ({unit})", ylabel=f"{grid.axes[1]} ({unit})")
        panel.set_aspect("equal" if max(extents) <= 2 * min(extents) else "auto")
        drawn[name] = mesh, labels, panel.set_title("", fontsize="medium")
    bar = panels[0].figure.colorbar(mesh, ax=panels, label=style.temperature_label(zones.temperature_unit))
    bar.ax.ticklabel_format(useOffset=False)

    def show(time: float) -> list[Any]:
        changed = []
        for name, T in zones.at(time).items():
            mesh, labels, title = drawn[name]
            mesh.set_array(T)
            for (r, c), text in labels.items():
                zone = zones.grids[name].zones[r][c].rpartition(".")[2] + "\n" if len(times) == 1 else ""
                text.set(text=f"{zone}{T[r, c]:.{places}f}", color="black" if T[r, c] > light else "white")
            title.set_text(style.text(name) + ("" if zones.time is None else f" at {duration(time)}"))
            changed += [mesh, *labels.values(), title]
        return changed

    return show
