"""A schematic's layout, as strips under one another. Nothing here paints."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace

import networkx as nx

from rcnet.plot.schematics.content import Content, Element, Point
from rcnet.plot.schematics.geometry import Drawing, Width
from rcnet.plot.schematics.placing import Placer, Strip
from rcnet.plot.schematics.rows import Shape, arrange, arrange_as

Points = dict[Hashable, Point]

_LOCAL_BOUNDARY = 0.6  # the cost, in rows, of drawing a boundary once more
_PAGE = 900.0  # points; a wider strip would shrink too far on a page


def lay_out(content: Content, width: Width) -> Drawing:
    """Place everything, given the ``width`` of any text."""
    graph = nx.Graph()
    graph.add_nodes_from(content.points)
    graph.add_edges_from((link.source, link.target) for link in content.links)
    drawing = Drawing()
    for names in nx.connected_components(graph):
        points = {name: point for name, point in content.points.items() if name in names}
        links = [link for link in content.links if link.source in names]
        strip = _with_local_boundaries(Strip(points, links, arrange(_shape(points, links))), graph)
        for line in _wrapped(strip, width, points):
            Placer(drawing, width, line, points).place()
    return drawing


def _shape(points: Points, links: list[Element]) -> Shape:
    index = {name: i for i, name in enumerate(points)}
    listed = list(points.values())
    fixed = [i for i, point in enumerate(listed) if point.fixed is not None]
    return Shape(
        len(points),
        [(index[link.source], index[link.target]) for link in links],
        {i for i, point in enumerate(listed) if point.grounded},
        sorted(fixed, key=lambda i: -(listed[i].fixed or 0)),
        [i for i, point in enumerate(listed) if point.heated],
        {i for i, link in enumerate(links) if link.symbol == "flow"},
    )


def _with_local_boundaries(whole: Strip, graph: nx.Graph) -> Strip:
    """Repeat a much-used boundary under each of its neighbours, like a circuit's earth, if tidier."""
    points, links = dict(whole.points), whole.links
    order = [list(points)[i] for i in whole.laid.order]
    rest = nx.Graph(graph.subgraph(order))
    for hub in sorted(order, key=graph.degree, reverse=True):
        if points[hub].fixed is None or rest.degree(hub) < 3:
            continue
        for name in [name for name in order if rest.has_edge(name, hub)]:
            rest.remove_edge(name, hub)
            lesser = points[name].fixed is None or graph.degree(name) < graph.degree(hub)
            if lesser and nx.has_path(rest, name, hub):
                local = [link for link in links if {link.source, link.target} == {name, hub}]
                points[name] = replace(points[name], grounded=[*points[name].grounded, *local])
                links = [link for link in links if link not in local]
            else:
                rest.add_edge(name, hub)
    if links is whole.links:
        return whole
    laid = arrange(_shape(points, links))
    tidier = laid.cost + _LOCAL_BOUNDARY * (len(whole.links) - len(links)) < whole.laid.cost
    return Strip(points, links, laid) if tidier else whole


def _wrapped(strip: Strip, width: Width, everything: Points) -> Iterator[Strip]:
    """A long strip as lines of even length. Each breaks at a node that no link passes, and repeats it."""
    trial = Placer(Drawing(), width, strip, everything)
    trial.place()
    order, total = strip.laid.order, trial.drawing.width
    spans = [sorted(map(order.index, ends)) for ends in trial.ends]
    breaks = [
        stop
        for stop in range(1, len(order) - 1)
        if not trial.points[order[stop]].block and not any(left < stop < right for left, right in spans)
    ]
    if total <= _PAGE or not breaks:
        yield strip
        return
    stop = min(breaks, key=lambda stop: abs(trial.x[order[stop]] - total / math.ceil(total / _PAGE)))
    names = [trial.names[p] for p in order]
    first, second = ({name: strip.points[name] for name in part} for part in (names[: stop + 1], names[stop:]))
    repeated = first[names[stop]]
    second[names[stop]] = replace(repeated, lines=[repeated.lines[0], "continued"], grounded=[], continued=True)
    for points in (first, second):
        links = [strip.links[turn] for turn in strip.laid.turns]
        links = [link for link in links if link.source in points and link.target in points]
        yield from _wrapped(Strip(points, links, arrange_as(_shape(points, links))), width, everything)
