"""Schematics are legible, and say what the model and its result say."""

import random
from contextlib import suppress
from itertools import combinations, pairwise
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

import rcnet as rc
from rcnet.model.reading import read
from rcnet.plot import save, schematic_svg
from rcnet.plot.schematics.content import content_of
from rcnet.plot.schematics.geometry import DOT, SIDE
from rcnet.plot.schematics.painting import text_width
from rcnet.plot.schematics.strips import lay_out


def network(links, fixed="z", heated="a"):
    net = rc.Network()
    for link in links.split():
        net.add_edge(link[0], link[1], link, R=2)
    net.add_nodes_from(fixed, T=300)
    net.add_nodes_from(heated, Q=5)
    return net


def random_network(seed):
    rng = random.Random(seed)
    names = [f"{'W' * rng.choice([0, 1, 12])}n{i}" for i in range(rng.randint(2, 8))]
    pairs = [(name, rng.choice(names[:i])) for i, name in enumerate(names) if i]
    pairs += [rng.sample(names, 2) for _ in range(rng.randint(0, 2 * len(names)))]
    kinds = [{"R": 0.5}, {"GR": 1e-3}, {"link": rc.Slab(k=1, length=0.1, area=1, rho=1, c=1, Q=3)}]
    net = rc.Network(title="Random")
    for i, (a, b) in enumerate(pairs):
        net.add_edge(a, b, rng.choice([None, f"l{i}", f"a_rather_long_link_{i}"]), **rng.choice(kinds))
    for name in names:
        net.add_node(name, **rng.choice([{}, {"C": 10}, {"Q": 2}, {"C": 1, "Q": 1}, {"T": 320}]))
    net.add_node(names[0], T=300, C=None, Q=None)
    if seed % 3 == 0:
        ends = [{"x": 0, "to": rng.choice(names), "h": 5}, {"x": 1, "to": rng.choice(names)}]
        core = {"material": {"k": 1}, "x": [0, 1], "Q": 1}
        net.add_body("slab", regions={"core": core}, surfaces=dict(zip(("left", "right"), ends, strict=True)))
    return net


def drawing_of(net, result=None):
    return lay_out(content_of(read(net), result), text_width)


def box(start, end, margin=0.0):
    return Bbox([np.minimum(start, end) - margin, np.maximum(start, end) + margin])


def assert_legible(net, result=None, size=(12, 8)):
    """No label, as it is rendered, touches another or a wire or a symbol; no wire enters a symbol."""
    ax = rc.draw(net, result, FigureCanvasAgg(Figure(size, dpi=100)).figure.add_subplot())
    ax.figure.draw_without_rendering()
    labels = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    drawing = drawing_of(net, result)
    wires = [box(*ends, 0.01) for wire in drawing.wires for ends in pairwise(wire)]
    symbols = []
    for symbol in drawing.symbols:
        level = symbol.start[1] == symbol.end[1]
        symbols.append(box(symbol.start, symbol.end, np.array([-0.5, SIDE - 1] if level else [SIDE - 1, -0.5])))
    dots = [box(at, at, DOT) for _, at in drawing.dots]
    blocks = [box(*corners) for corners in drawing.blocks]
    assert len(labels) >= len(drawing.labels) > 0
    assert not any(a.fully_overlaps(b) for a, b in combinations(labels + symbols + dots, 2))
    assert not any(a.fully_overlaps(b) for a, b in combinations(blocks + symbols + dots, 2))
    assert not any(wire.fully_overlaps(other) for wire in wires for other in labels + symbols)
    for block in blocks:  # a wire may end at a block, but not pass through it
        assert not any(w.fully_overlaps(block) and w.x0 < block.x0 and w.x1 > block.x1 for w in wires)


def steady_if_quick(net):
    with suppress(rc.RcnetError):
        return None if read(net).bodies else rc.steady(net)


def test_every_shipped_sketch_is_legible(models):
    nets = [rc.load(path) for path in sorted(models.glob("**/*.yaml"))]
    for net in nets:
        if content_of(read(net)).with_symbols:
            assert_legible(net, steady_if_quick(net))
    assert nets


@pytest.mark.parametrize("seed", range(8))
def test_a_random_network_is_legible_with_its_result(seed):
    net = random_network(seed)
    assert_legible(net, rc.steady(net))


def test_a_long_ladder_wraps_and_keeps_every_link():
    net = network(" ".join(f"{a}{b} {a}z" for a, b in pairwise("abcdefghijklmnop")))
    assert_legible(net)
    drawing = drawing_of(net)
    assert drawing.width <= 900 and sum(placed.element.symbol == "resistor" for placed in drawing.symbols) == 30


def test_coolant_takes_up_heat_without_an_arrow_upstream():
    net = network("ab", fixed="")
    net.add_node("inlet", T=300)
    net.add_edge("inlet", "b", link=rc.Flow(mass_flow=1e-3, c=4000))
    drawing = drawing_of(net, rc.steady(net))
    assert "takes 5 W" in [label.text for label in drawing.labels] and len(drawing.arrows) == 1


def test_a_run_is_shown_at_its_last_time():
    net = network("az")
    net.add_node("a", C=10, T0=300)
    content = content_of(read(net), rc.transient(net, until=20))
    assert content.title == "at 20 s" and content.points["a"].lines == ["a", "306.3 K"]  # 10 (1 − 1/e) up


def test_a_body_shows_its_range_with_its_faces():
    net = rc.Network()
    net.add_nodes_from([("hot", {"T": 400}), ("cold", {"T": 300})])
    faces = {"a": {"x": 0, "to": "hot"}, "b": {"x": 1, "to": "cold"}}
    net.add_body("wall", regions={"all": {"material": {"k": 1}, "x": [0, 1]}}, surfaces=faces)
    assert content_of(read(net), rc.steady(net)).points["wall"].lines[-1] == "300.0 to 400.0 K"


def test_labels_shrink_with_small_axes():
    assert_legible(network("ab bc cd de ez az"), size=(4, 2))


def test_the_wires_join_what_the_model_joins():
    net = nx.complete_graph("abcdef", rc.Network)
    net.remove_edges_from([(a, b) for a, b in net.edges() if a > b])
    nx.set_edge_attributes(net, 1, "R")
    drawing = drawing_of(net)
    pieces = [ends for wire in drawing.wires for ends in pairwise(wire)]
    joined = nx.Graph(pieces)
    joined.add_edges_from((at, a) for at in list(joined) for a, b in pieces if box(a, b).contains(*at))
    dots = {point.lines[0]: at for point, at in drawing.dots}
    assert drawing.hops and len(drawing.symbols) == 15
    for symbol in drawing.symbols:
        for end, name in ((symbol.start, symbol.element.source), (symbol.end, symbol.element.target)):
            assert [other for other, at in dots.items() if nx.has_path(joined, end, at)] == [name]


def test_series_links_lie_in_a_line_and_parallel_paths_side_by_side():
    symbols = drawing_of(network("ab bc cz ad dz")).symbols
    at = {symbol.element.lines[0]: symbol.start for symbol in symbols}
    assert at["ab"][1] == at["bc"][1] == at["cz"][1] != at["ad"][1] == at["dz"][1]
    assert at["ab"][0] < at["bc"][0] < at["cz"][0]


def test_a_chain_that_is_heated_in_its_middle_stays_in_one_line(models):
    symbols = drawing_of(rc.load(models / "plate.yaml")).symbols
    assert len({placed.start[1] for placed in symbols if placed.element.symbol == "solid"}) == 1


@pytest.mark.parametrize("links", ["ab ac bc bz cz", "ab bc cd ad de ez dz bd", "ap bp cp pq qr qs sz"])
def test_a_flat_network_has_no_crossing(links):
    assert drawing_of(network(links)).hops == []


@pytest.mark.parametrize("link", ["az", "za"])
def test_heat_points_from_hot_to_cold_whichever_way_the_link_runs(link):
    net = network(link)
    drawing = drawing_of(net, rc.steady(net))
    [(tail, head, _)], x = drawing.arrows, {point.lines[0]: at[0] for point, at in drawing.dots}
    assert (head[0] - tail[0]) * (x["z"] - x["a"]) > 0
    assert {"310.0 K", "2 K/W"} <= {label.text for label in drawing.labels}
    assert [label.text for label in drawing.labels if label.heat] == ["5 W"]


def test_names_stay_text_in_the_svg_and_no_figure_stays_open():
    name, before = "<b>$x_{$</b> & --", plt.get_fignums()
    net = rc.Network(parameters={"R_x": None})
    net.add_edge(name, (1, 2), R="R_x")
    texts = [element.text for element in ElementTree.fromstring(net._repr_svg_()).iter()]
    assert {name, "(1, 2)", "R_x"} <= set(texts) and plt.get_fignums() == before


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"xml"), ("pdf", b"PDF")])
def test_a_schematic_is_saved_in_each_format(tmp_path, suffix, mark):
    ax = rc.draw(network("az"))
    save(ax, tmp_path / f"s.{suffix}")
    plt.close(ax.figure)
    assert mark in (tmp_path / f"s.{suffix}").read_bytes()[:8]


@pytest.mark.parametrize("count", [40, 400])
def test_a_large_graph_becomes_dots_in_the_colours_of_their_temperatures(count):
    net = nx.path_graph(count)
    nx.set_edge_attributes(net, 1, "R")
    nx.set_node_attributes(net, {0: 300, count - 1: 400}, "T")
    free = rc.draw(net, rc.steady(net), Figure().add_subplot()).collections[1]
    lightness = free.get_facecolor()[:, :3] @ [0.2126, 0.7152, 0.0722]
    assert len(lightness) == count - 2 and np.all(np.diff(lightness[::4]) > 0)
    assert abs(np.corrcoef(free.get_offsets()[:, 0], np.arange(count - 2))[0, 1]) > 0.99


def test_the_result_of_another_model_is_refused():
    with pytest.raises(rc.ModelError, match="no temperature for 'b'"):
        schematic_svg(network("ab bz"), rc.steady(network("az")))
