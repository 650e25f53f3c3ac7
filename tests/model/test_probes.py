"""A probe over several links and nodes reads the extreme of them all, in every analysis."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import rcnet as rc


@pytest.fixture
def wall():
    """Two unit slabs between cold faces. With 8 W in one, the joint is 2 K up and the peak 2.25 K."""
    net = rc.Network(parameters={"a": 8, "b": 0})
    net.add_node("left", T=300)
    net.add_node("right", T=300)
    net.add_edge("left", "joint", "first", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1, Q="a"))
    net.add_edge("joint", "right", "second", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1, Q="b"))
    net.add_probe("peak", max=["first", "second", "joint"])
    net.add_probe("dip", min=["first", "second"])
    return net


@pytest.mark.parametrize("cells", [1, 5])
@pytest.mark.parametrize(("a", "b", "peak", "dip"), [(8, 0, 302.25, 300), (0, 8, 302.25, 300), (0, -8, 300, 297.75)])
def test_the_extreme_is_found_in_whichever_link_holds_it(wall, cells, a, b, peak, dip):
    found = rc.steady(rc.refine(rc.with_parameters(wall, {"a": a, "b": b}), cells)).temperatures
    assert (found["peak"], found["dip"]) == approx((peak, dip))


def test_formulas_sweeps_and_shares_read_the_same_peak(wall):
    assert rc.symbolic.steady(rc.with_parameters(wall, {"b": 1})).formula("peak").evaluate(a=0, b=8) == approx(302.25)
    swept = rc.sweep(rc.with_parameters(wall, {"a": 0}), {"b": [8, 16]})
    assert list(swept.temperatures["peak"]) == approx([302.25, 304.5])
    assert sum(rc.rise_shares(rc.with_parameters(wall, {"a": 0, "b": 8}), "peak").shares.values()) == approx(2.25)


def test_the_list_survives_relabelling_and_saving(wall, tmp_path):
    rc.save(nx.convert_node_labels_to_integers(wall), tmp_path / "wall.yaml")
    assert rc.steady(rc.load(tmp_path / "wall.yaml")).temperatures["peak"] == approx(302.25)


def test_the_hottest_point_of_a_cooling_plate_is_its_tip(models):
    found = rc.transient(rc.refine(rc.load(models / "plate.yaml"), 10), at=[3000, 4000]).temperatures
    assert np.all(found["tip"] > found["far_edge"]) and found["hottest"] == approx(found["tip"])


@pytest.mark.parametrize(
    ("fields", "words"), [({"max": ["frist"]}, "Did you mean 'first'"), ({"mean": ["first"]}, "is a link")]
)
def test_a_wrong_name_in_the_list_is_refused(wall, fields, words):
    wall.add_probe("wrong", **fields)
    with pytest.raises(rc.ModelError, match=words):
        rc.steady(wall)
