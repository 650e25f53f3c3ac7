import math

import networkx as nx
import pytest
from pytest import approx

import rcnet as rc

SOLID = {"k": 2, "rho": 1000, "c": 900, "generation": 5e4}


def between(link, **ends):
    net = rc.Network(parameters={"R": "50 mm"})
    net.add_node("inner", **ends)
    net.add_node("outer", T=300)
    net.add_edge("inner", "outer", "solid", link=link)
    return net


@pytest.mark.parametrize("cells", [1, 2, 9, 40])
@pytest.mark.parametrize(("kind", "extra", "n"), [(rc.Cylinder, {"length": 1}, 2), (rc.Sphere, {}, 3)])
def test_a_heated_rod_or_ball_is_exact_at_any_refinement(kind, extra, n, cells):
    net = between(kind(r_inner=0, r_outer="R", **extra, **SOLID))
    net.add_probe("point", within="solid", r=0.02)
    net.add_probe("mean", mean="solid")
    result, peak = rc.steady(rc.refine(net, cells)), 5e4 * 0.05**2 / (2 * n * 2)
    assert result.temperatures == approx(
        {"inner": 300 + peak, "outer": 300, "point": 300 + 0.84 * peak, "mean": 300 + peak * 2 / (n + 2)}
    )
    assert result.flows == approx({"solid": result.generated})


@pytest.mark.parametrize("cells", [1, 5])
def test_the_peak_inside_a_heated_tube_wall(cells):
    net = between(rc.Cylinder(r_inner=0.01, r_outer="R", length=1, **SOLID), T=300)
    net.add_probe("peak", max="solid")
    spread, top = (0.05**2 - 0.01**2) / math.log(5), (0.05**2 - 0.01**2) / (2 * math.log(5))
    expected = 300 + 5e4 / 8 * (0.05**2 - top - spread * math.log(0.05 / top**0.5))
    assert rc.steady(rc.refine(net, cells)).temperatures["peak"] == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("link", "exact"),
    [
        (rc.Slab(length="R", area=1, **SOLID), (2 / math.pi) ** 2),
        (rc.Cylinder(r_inner=0, r_outer="R", length=1, **SOLID), 1 / 2.404825557695773**2),
        (rc.Sphere(r_inner=0, r_outer="R", **SOLID), 1 / math.pi**2),
    ],
)
def test_the_slowest_mode_converges_at_second_order(link, exact):
    errors = [rc.time_constants(rc.refine(between(link), n))[0] / (0.05**2 * 9e5 / 2) - exact for n in (20, 40)]
    assert math.log2(errors[0] / errors[1]) == approx(2, abs=0.2)


def test_a_refined_model_is_an_ordinary_graph_in_the_same_parameters():
    net = between(rc.Slab(length="R", area=1, k=2, Q=rc.Pulse(100, 5)))
    refined = rc.refine(rc.refine(net, 2), {"solid": 3})
    assert (len(net), len(refined), nx.is_tree(nx.Graph(refined))) == (2, 7, True)
    result = rc.steady(rc.with_parameters(refined, {"R": 0.1}))
    assert result.temperatures == approx({"inner": 302.5, "outer": 300})
    assert result.temperatures["solid[1]"] == approx(302.5 - 2.5 / 4)


def test_a_refined_solid_starts_where_its_nodes_do():
    net = between(rc.Slab(length="R", area=1, k=2, rho=1000, c=900), T0=400)
    net.add_probe("middle", within="solid", x=0.025)
    assert rc.transient(rc.refine(net, 4), 1).temperatures["middle"][0] == 400


@pytest.mark.parametrize(
    ("cells", "message"), [(10**9, "limit of 1,000,000"), (0, "whole number"), ({"slid": 2}, "Did you mean 'solid'")]
)
def test_bad_counts_are_refused(cells, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.refine(between(rc.Slab(length=1, area=1, k=1)), cells)


@pytest.mark.parametrize("heat", [5, "10/2", "5 W"])
@pytest.mark.parametrize("radius", [0.05, "R", "50 mm"])
def test_a_bare_heat_is_shared_among_shells_whose_radius_has_a_unit(heat, radius):
    net = between(rc.Sphere(r_inner=0, r_outer=radius, k=2, Q=heat))
    assert rc.steady(rc.refine(net, 4)).temperatures["inner"] == approx(300 + 5 / (8 * math.pi * 2 * 0.05))


@pytest.mark.parametrize("perimeter", [0.04, "pi*0.04/pi", "40 mm"])
@pytest.mark.parametrize("length", [0.05, "R"])
def test_a_fin_is_refined_when_only_one_of_its_sizes_has_a_unit(perimeter, length):
    net = between(rc.Fin(length=length, perimeter=perimeter, area="1 cm^2", k=200, h=20), T=400)
    m = math.sqrt(20 * 0.04 / (200 * 1e-4))
    assert rc.steady(rc.refine(net, 30)).flows["solid"] == approx(0.02 * m * 100 * math.tanh(m * 0.05), rel=1e-4)
