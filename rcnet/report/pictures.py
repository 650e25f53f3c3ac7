"""Schematics and plots, held inside the page."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from rcnet.core.errors import RcnetError
from rcnet.model.reading import read
from rcnet.plot.schematics.content import content_of
from rcnet.plot.schematics.drawing import draw, schematic_svg
from rcnet.report.markup import Html, notes, tag

_LARGEST_SVG = 250_000  # bytes; a denser picture is lighter, and quicker to show, as a PNG
_PIXELS_PER_INCH = 96


def schematic(net: nx.Graph, result: Any, caption: str, anchor: str | None = None) -> Html:
    """A schematic whose labels are text. Its title is left to the page."""
    untitled: Any = replace(read(net), title="")
    if not content_of(untitled).with_symbols:
        return plot(lambda: draw(net, result), caption)
    svg = schematic_svg(untitled, result)
    points = float(svg.partition(' width="')[2].partition("pt")[0])
    picture = tag("div.scroll", Html(svg), style=f"--points:{points:.0f}")
    return tag("figure.schematic", picture, tag("figcaption", caption), id=anchor)


def plot(drawn: Callable[[], Any], caption: str) -> Html:
    """A figure from a function that draws on new axes; or the reason why it cannot."""
    before = set(plt.get_fignums())
    try:
        with plt.ioff(), mpl.rc_context({"svg.fonttype": "path", "svg.hashsalt": "rcnet"}):
            figure = np.ravel(np.asarray(drawn(), dtype=object))[0].figure
            source, width = _encoded(figure), round(figure.get_figwidth() * _PIXELS_PER_INCH)
    except RcnetError as error:
        return notes([f"{caption} cannot be drawn: {error}"])
    finally:
        for opened in set(plt.get_fignums()) - before:
            plt.close(opened)
    return tag("figure", tag("img", src=source, alt=caption, width=width), tag("figcaption", caption))


def _encoded(figure: Any) -> str:
    kind, buffer = "svg+xml", io.BytesIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(buffer, format="svg", dpi=150, bbox_inches="tight", metadata=unsigned)
    if buffer.tell() > _LARGEST_SVG:
        kind, buffer = "png", io.BytesIO()
        figure.savefig(buffer, format="png", dpi=170, bbox_inches="tight", metadata={"Software": None})
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
