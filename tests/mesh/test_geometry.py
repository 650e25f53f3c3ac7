"""Grids, stacks, probes, and what is said of a body that cannot be used."""

import numpy as np
import pytest
from pytest import approx

import rcnet as rc
from rcnet.mesh import memory
from rcnet.mesh.body import gridded
from rcnet.mesh.probing import probe_grid
from rcnet.model.scope import Scope

UNIT = {"k": 1, "rho": 1, "c": 1}
SQUARE = {"material": UNIT, "x": [0, 1], "y": [0, 1]}
HELD = {"left": {"x": 0, "to": "cold"}, "right": {"x": 1, "to": "hot"}}
LAYERS = [
    {"material": {"k": 400, "rho": 8900, "c": 385}, "thickness": "10 um"},
    {"material": {"k": 2, "rho": 3000, "c": 1000}, "thickness": "70 um", "heated": True},
    {"material": {"k": 10, "rho": 2500, "c": 1100}, "thickness": "25 um"},
]


def network(probes=None, **body):
    net = rc.Network(temperature_unit="degC", probes=probes, initial=0)
    net.add_node("cold", T=0)
    net.add_node("hot", T=100)
    net.add_body("b", {"regions": {"a": SQUARE}, "surfaces": HELD, "mesh": {"cells": 4}} | body)
    return net


def lines(regions, **mesh):
    return [axis.lines for axis in gridded(rc.Body(regions=regions, mesh=mesh), Scope({}))[1].axes]


def stack(form, axis="z", **more):
    return {"stack": {"axis": axis, "repeat": 40, "form": form, "layers": LAYERS, **more}, "Q": 2}


def test_a_count_is_exact_and_even_where_the_edges_allow():
    regions = {"a": {"material": UNIT, "x": [0, 0.3]}, "b": {"material": UNIT, "x": [0.08, 0.22]}}
    assert lines(regions, cells=30)[0] == approx(np.linspace(0, 0.3, 31))
    assert lines(regions, size="10 mm")[0] == approx(np.linspace(0, 0.3, 31))
    for count in range(3, 40):
        [x] = lines(regions, cells=count)
        assert len(x) == count + 1 and {0.08, 0.22} <= set(x)


def test_thin_layers_get_one_cell_each_beside_a_wide_plate():
    regions = {"cell": stack("layered") | {"x": [0, 0.2], "y": [0, 0.2]}}
    assert [len(at) - 1 for at in lines(regions, cells={"x": 15, "y": 21, "z": 120})] == [15, 21, 120]
    assert 20_000 < np.prod([len(at) - 1 for at in lines(regions)]) <= 80_000


@pytest.mark.parametrize("mesh", [{}, {"size": 0.05}, {"cells": 60}])
def test_cells_grow_smoothly_away_from_a_thin_feature(mesh):
    regions = {"a": {"material": UNIT, "x": [0, 1]}, "foil": {"material": UNIT, "x": [0.4, 0.4001]}}
    widths = np.diff(lines(regions, **mesh)[0])
    assert np.abs(np.diff(np.log(widths))).max() < np.log(3)


def test_a_split_grid_holds_every_line_of_the_coarse_one():
    regions = {"a": SQUARE, "b": {"material": UNIT, "x": [0.3, 0.31], "y": [0, 0.6]}}
    for coarse, fine in zip(lines(regions, about=300), lines(regions, about=300, split=3), strict=True):
        assert fine[::3] == approx(coarse, abs=1e-14)


def test_edges_that_differ_by_rounding_are_one():
    regions = {"a": {"material": UNIT, "x": [0, 0.1 + 0.2]}, "b": {"material": UNIT, "x": [0.3, 1]}}
    assert len(lines(regions, cells=1)[0]) == 3


@pytest.mark.parametrize("form", ["layered", "summed", "homogenised"])
def test_every_form_of_a_stack_has_the_same_capacity_heat_and_resistances(form):
    region = stack(form) | {"x": [0, 0.2]}
    top = 40 * 105e-6
    across = network(
        regions={"a": region | {"Q": 0}}, surfaces={"l": {"z": 0, "to": "cold"}, "u": {"z": top, "to": "hot"}}
    )
    assert rc.steady(across).flows["b.l"] == approx(100 * 0.2 / (40e-6 * (10 / 400 + 70 / 2 + 25 / 10)))
    along = network(regions={"a": region}, surfaces={"l": {"x": 0, "to": "cold"}, "r": {"x": 0.2, "to": "hot"}})
    assert rc.steady(along).flows["b.l"] == approx(100 * 40e-6 * (4000 + 140 + 250) / 0.2 + 1)
    assert rc.assemble(along).C.sum() == approx(0.2 * 40e-6 * (10 * 8900 * 385 + 70 * 3e6 + 25 * 2.75e6))


@pytest.mark.parametrize("form", ["layered", "summed", "homogenised"])
def test_a_wound_stack_keeps_its_capacity(form):
    net = network(coordinates="cylindrical", regions={"a": stack(form, "r", start="1 mm")}, surfaces={})
    radii = 1e-3 + 1e-6 * np.cumsum([0, *[10, 70, 25] * 40])
    assert rc.assemble(net).C.sum() == approx(np.pi * np.diff(radii**2) @ ([8900 * 385, 3e6, 2.75e6] * 40))


def test_heat_is_spread_over_what_later_regions_leave():
    hidden = {"material": UNIT, "x": [0.5, 1]}
    for heat, total in (({"Q": 6}, 6), ({"generation": 6}, 3)):
        net = network(regions={"a": SQUARE | heat, "b": hidden}, surfaces={"left": HELD["left"]})
        result = rc.steady(net)
        assert result.flows["b.left"] == approx(total)
        assert result.field().at(x=1, y=0.5) == approx(total / 4)


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
def test_probes_read_faces_and_interfaces_rather_than_cells(scheme):
    regions = {"a": SQUARE, "good": {"material": {"k": 9}, "x": [0.5, 1]}}
    probes = {
        "joint": {"in": "b", "x": 0.5, "y": 0.3},
        "near": {"in": "b", "x": 0.45, "y": 1},
        "corner": {"in": "b", "x": 1, "y": 0},
        "top": {"max": "b.a"},
        "bottom": {"min": "b.good"},
        "mean": {"mean": "b"},
        "on_face": {"in": "b.left", "y": 0.2},
    }
    T = rc.steady(network(probes, regions=regions, mesh={"cells": 4, "scheme": scheme})).temperatures
    assert [T[name] for name in probes] == approx([90, 81, 100, 90, 90, 70, 0])


def test_the_coldest_point_of_a_cooled_block_is_its_corner():
    probes = {"corner": {"in": "b", "x": 1, "y": 1}, "body": {"min": "b"}, "skin": {"min": "b.skin"}}
    net = network(probes, regions={"a": SQUARE | {"Q": 9}}, surfaces={"skin": {"to": "cold", "h": 5}})
    T = rc.steady(net).temperatures
    assert (T["body"], T["skin"]) == approx((T["corner"], T["corner"]))


def test_a_grid_of_probes_runs_from_edge_to_edge_and_its_zones_average_their_corners():
    probes = {"top": {"in": "b", "face": "z_max", "grid": {"x": 4, "y": 8}}}
    net = network(probes, regions={"a": SQUARE | {"z": [0, 0.1]}})
    T, layout = rc.steady(net).temperatures, probe_grid(net, "top")
    assert len(T) == 2 + 32 + 21
    assert [T[f"top.{column}8"] for column in "ABCD"] == approx([0, 100 / 3, 200 / 3, 100])
    assert [T[name] for name in ("top.Z11", "top.Z72", "top.Z73")] == approx([100 / 6, 50, 500 / 6])
    assert (layout.probes[7][0], layout.zones[6][2]) == ("top.A8", "top.Z73")
    assert layout.rows == approx(np.linspace(0, 1, 8))


def test_a_point_on_a_contact_says_that_it_has_two_sides():
    regions = {"a": SQUARE, "b": {"material": UNIT, "x": [0.5, 1]}}
    net = network({"p": {"in": "b", "x": 0.5, "y": 0}}, regions=regions, contacts=[{"between": ["a", "b"], "h": 1}])
    with pytest.warns(rc.RcnetWarning, match="two sides"):
        assert rc.steady(net).temperatures["p"] == approx(50)


HOLED = {"a": SQUARE, "hole": {"material": "void", "x": [0.25, 0.75], "y": [0.25, 0.75]}}
APART = {"a": SQUARE, "far": SQUARE | {"x": [2, 3]}}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"surfaces": {"mid": {"x": 0.5, "to": "cold"}}}, "mid.*selects no exposed face"),
        ({"surfaces": {"first": HELD["left"], "all": {"to": "hot"}}}, "first.*later surfaces"),
        ({"surfaces": {"s": {"z": 0, "to": "cold"}}}, "no region names the axis 'z'"),
        ({"surfaces": {"s": {"h": 5}}}, "`h` needs a fluid"),
        ({"surfaces": {"s": {"to": "cold", "flux": 5}}}, "Give `h`"),
        ({"surfaces": {"s": {"to": "nowhere"}}}, "nowhere"),
        ({"regions": {"under": SQUARE, "over": SQUARE}}, "under.*hide all of it"),
        ({"regions": {"a": SQUARE | {"x": [1, 0]}}}, "runs backwards"),
        ({"regions": {"a": SQUARE, "film": SQUARE | {"x": [1, 1]}}}, "film.*no thickness"),
        ({"regions": {"a": SQUARE | {"x": 1}}}, "needs a range"),
        ({"regions": {"a": SQUARE | {"r": [0, 1]}}}, "no axis 'r'"),
        ({"regions": {"a": SQUARE | {"material": {"k": [1, 2, 3, 4]}}}}, "4 conductivities"),
        ({"regions": {"a": SQUARE | {"material": "unobtainium"}}}, "unknown material"),
        ({"regions": {"a": stack("layered", "x", repeat=1e9)}}, "limit"),
        ({"regions": {"a": stack("layered", "x") | {"x": [0, 1]}}}, "stack runs from"),
        ({"regions": {}}, "no extent"),
        ({"regions": APART}, "far"),
        ({"regions": APART, "contacts": [{"between": ["a", "far"], "h": 1}]}, "share no face"),
        ({"regions": HOLED, "probes": {"p": {"in": "b", "x": 0.5, "y": 0.5}}}, "'p'.*in a void"),
        ({"probes": {"p": {"in": "b", "x": 2, "y": 0.5}}}, "'p'.*outside"),
        ({"probes": {"p": {"in": "b", "x": 0.5}}}, "Give 'y' too"),
        ({"probes": {"p": {"max": "b.lfet"}}}, "Did you mean 'b.left'"),
        ({"area": 2}, "Give `depth`"),
        ({"mesh": {"cells": {"x": 2.5}}}, "whole number"),
        ({"mesh": {"size": "1 nm"}}, "limit"),
        ({"mesh": {"cells": 10**30}}, "limit"),
    ],
)
def test_a_fault_is_named(body, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.steady(network(**body))


def test_a_transient_names_the_region_without_a_density():
    with pytest.raises(rc.ModelError, match="light"):
        rc.transient(network(regions={"light": SQUARE | {"material": {"k": 1, "c": 1}}}), 1)


def test_a_mesh_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2**30)
    with pytest.raises(rc.ModelError, match=r"9,000,000 cells need about .* GiB"):
        rc.steady(network(mesh={"cells": 3000}))


def test_a_nonlinear_mesh_needs_more_room_than_a_linear_one(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**8)
    region, mesh = {"x": [0, 1], "y": [0, 1]}, {"cells": 320}
    gridded(rc.Body(regions={"a": region | {"material": {"k": 1}}}, mesh=mesh), Scope({}))
    with pytest.raises(rc.ModelError, match="GiB of memory"):
        gridded(rc.Body(regions={"a": region | {"material": {"k": "T/300"}}}, mesh=mesh), Scope({}))
