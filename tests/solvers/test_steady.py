import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import rcnet as rc

SIGMA = 5.670374419e-8


def cooled(Q, *links, ambient=300, **settings):
    net = rc.Network(**settings)
    net.add_node("part", Q=Q)
    net.add_node("ambient", T=ambient)
    for link in links:
        net.add_edge("part", "ambient", **link)
    return net


def test_two_paths_share_the_batterys_heat(models):
    result = rc.steady(rc.load(models / "plate_sketch.yaml"))
    T = result.temperatures
    assert T["battery"] == approx(311.240, abs=5e-4)
    assert (result.flows["direct"], result.flows["indirect"]) == approx((0.6744, 0.3256), abs=5e-5)
    assert T["battery"] - T["far_sheet"] == approx(5.814, abs=5e-4)
    assert result.supplied == {"base": approx(-1)}
    assert abs(result.balance) < 1e-12


def sheet(*spans):
    net = rc.Network(initial=300)
    net.add_node(0, T=300)
    for k, (length, Q) in enumerate(spans):
        net.add_edge(k, k + 1, f"span{k}", link=rc.Slab(length=length, area=160e-6, k=30, rho=1500, c=840, Q=Q))
    return net


def test_a_sheet_heated_along_its_length_is_a_parabola():
    net = sheet((0.3, 1))
    for x in (0.05, 0.2):
        net.add_probe(x, within="span0", x=x)
    net.add_probe("mean", mean="span0")
    T, phi = rc.steady(net).temperatures, 1 / (0.3 * 160e-6)
    assert [T[0.05], T[0.2]] == approx([300 + phi / 30 * (0.3 * x - x**2 / 2) for x in (0.05, 0.2)])
    assert (T[1], T["mean"]) == approx((331.25, 300 + 31.25 * 2 / 3))
    assert rc.transient(net, "10 h").energy["stored"][-1] * 2 == approx(1890)  # half lies on the held end


def test_a_sheet_heated_in_its_middle_is_linear_then_parabolic_then_flat(models):
    T = rc.steady(sheet((0.08, None), (0.14, 1), (0.08, None))).temperatures
    assert [T[1], T[2], T[3]] == approx([316.667, 331.25, 331.25], abs=5e-4)
    T = rc.steady(rc.load(models / "plate.yaml")).temperatures
    assert (T["near_edge"], T["hottest"]) == approx((316.667, 319.907), abs=5e-4)


def test_published_steady_cases(models):
    def solved(name):
        return rc.steady(rc.load(models / "reference" / f"{name}.yaml"))

    assert solved("nafems_t2").temperatures["end"] == approx(927.0, abs=0.05)
    assert solved("insulated_sphere").supplied["nitrogen"] == approx(-13.06, abs=5e-3)
    duct = solved("triangular_duct")
    assert duct.flows["duct.cool"] == approx(1297, rel=5e-3) == -duct.supplied["cool"]


def test_parallel_links_add():
    assert rc.steady(cooled(3, {"G": 1}, {"G": 2})).temperatures["part"] == approx(301)


def test_any_networkx_graph_with_any_node_names_is_a_model():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, 2.0, "R")
    graph.nodes[0, 0]["T"], graph.nodes[1, 1]["Q"] = 300, 4
    before = nx.to_dict_of_dicts(graph)
    result = rc.steady(graph)
    assert result.temperatures[1, 1] == approx(308)
    assert result.flows[(0, 0), (0, 1)] == approx(-2)
    assert nx.to_dict_of_dicts(graph) == before
    assert result.to_frame().loc[[(1, 1)], "temperature"].item() == approx(308)


def test_a_floating_pair_is_named_with_its_surplus_and_drift():
    net = cooled(1, {"G": 1})
    net.add_node("a", Q=10, C=400)
    net.add_node("b", C=600)
    net.add_edge("a", "b", G=1)
    with pytest.raises(rc.ModelError, match=r"'a' and 'b' take in 10 W.*warm by 0.01 K/s.*Link one of them"):
        rc.steady(net)
    T = rc.transient(net, 1e5).temperatures
    assert 0.4 * T["a"][-1] + 0.6 * T["b"][-1] == approx(1300)


def test_no_resistance_merges_and_no_film_opens():
    net = cooled(5, {"link": rc.Convection(h=0, area=1)})
    net.add_edge("part", "twin", "weld", R=0)
    net.add_edge("twin", "ambient", "out", R=2)
    result = rc.steady(net)
    assert result.temperatures["part"] == result.temperatures["twin"] == approx(310)
    assert result.flows == {("part", "ambient"): 0, "weld": approx(5), "out": approx(5)}


def test_two_boundaries_cannot_be_merged():
    net = rc.Network()
    net.add_node("hot", T=400)
    net.add_node("cold", T=300)
    net.add_edge("hot", "cold", "short", R=0)
    with pytest.raises(rc.ModelError, match=r"'short'.*'hot' and 'cold'"):
        rc.steady(net)


@pytest.mark.parametrize(("strong", "weak"), [(1e12, 1e-6), (1e5, 1e-6), (1e7, 1e-1)])
@pytest.mark.parametrize("order", [1, -1])
def test_the_balance_closes_across_many_orders_of_conductance(strong, weak, order):
    net = rc.Network()
    net.add_node("other", T=77)
    net.add_node("ground", T=300)
    net.add_node("a", Q=weak, C=1)
    first, second = (strong, weak)[::order]
    net.add_edge("a", "b", "first", G=first)
    net.add_edge("b", "ground", "second", G=second)
    result = rc.steady(net)
    assert result.temperatures["a"] == approx(301, abs=1e-7)
    assert result.flows == approx({"first": weak, "second": weak}, rel=1e-7)
    assert abs(result.balance) < 1e-7 * weak


@pytest.mark.parametrize(
    ("hot", "cold", "scale"),
    [(373.15, 293.15, "K"), ("100 °C", "20 degC", "K"), (100, 20, "degC"), ("212 °F", "68 F", "degC")],
)
def test_radiation_uses_kelvin_on_every_scale(hot, cold, scale):
    net = cooled(None, {"GR": 1}, ambient=cold, temperature_unit=scale)
    net.add_node("part", T=hot)
    assert rc.steady(net).supplied["part"] == approx(680.61, abs=5e-3)


@pytest.mark.parametrize("Q", [1e-6, 100, 1e9])
@pytest.mark.parametrize("sink", [0, 3, 300])
def test_a_radiator_is_found_at_any_temperature(Q, sink):
    T = rc.steady(cooled(Q, {"GR": 0.8}, ambient=sink)).temperatures["part"]
    assert approx((Q / (0.8 * SIGMA) + sink**4) ** 0.25, rel=1e-10) == T


def test_radiation_beside_conduction_has_one_physical_root():
    T = rc.steady(cooled(25, {"G": 0.5}, {"GR": 0.08}, ambient=250)).temperatures
    assert T["part"] == approx(279.819, abs=5e-4)


def test_an_unheated_radiator_falls_to_its_sink_and_no_further():
    assert rc.steady(cooled(0, {"GR": 1}, ambient=0)).temperatures["part"] == approx(0, abs=1e-6)
    with pytest.raises(rc.SolveError, match=r"absolute zero, at 'part'"):
        rc.steady(cooled(-1000, {"GR": 1}))


@pytest.mark.parametrize(("Q", "rise"), [(10, 4.766), (0, 0), (-10, -4.766)])
def test_natural_convection_works_in_both_directions_and_at_rest(Q, rise):
    net = cooled(Q, {"link": rc.Convection(h="1.42*abs(dT)^0.25", area=1)})
    assert rc.steady(net).temperatures["part"] - 300 == approx(rise, abs=5e-4)


@pytest.mark.parametrize("Q", ["1 + 2*(T - 300)", "1 + (T - 300)", "2*(T - 300)", "3.7*exp((T - 300)/10)"])
def test_heat_that_outgrows_its_cooling_is_runaway(Q):
    with pytest.raises(rc.SolveError, match=r"thermal runaway: no stable steady state.*'part'"):
        rc.steady(cooled(Q, {"G": 1}))


def test_self_heating_settles_at_its_lower_root():
    expected = brentq(lambda x: 3.6 * math.exp(x / 10) - x, 0, 10)
    assert rc.steady(cooled("3.6*exp((T - 300)/10)", {"G": 1})).temperatures["part"] == approx(300 + expected)


def test_conductivity_that_varies_follows_kirchhoffs_integral():
    wall = rc.Slab(length=0.1, area=1, k={"versus_T": [[0, 1.5], [200, 0.7]]})
    net = cooled(1000, {"link": wall}, ambient=0, temperature_unit="degC")
    expected = brentq(lambda T: 1.5 * T - 0.002 * T**2 - 100, 0, 200)
    for model in (net, rc.refine(net, 7)):
        assert rc.steady(model).temperatures["part"] == approx(expected)


def plates(emissivities, view_factors, areas=(1, 1)):
    net = rc.Network()
    net.add_node("a", T=400)
    net.add_node("b", T=300)
    surfaces = {n: {"area": A, "emissivity": e} for n, A, e in zip("ab", areas, emissivities, strict=True)}
    net.add_enclosure("gap", surfaces=surfaces, view_factors=view_factors)
    return net


def test_grey_plates_exchange_by_their_emissivities():
    assert rc.steady(plates((0.8, 0.5), [[0, 1], [1, 0]])).supplied["a"] == approx(441.03, abs=5e-3)
    black = rc.steady(plates((1, 1), [[0, 1], [1, 0]]))
    assert black.flows["gap.b"] == approx(SIGMA * (400**4 - 300**4)) == -black.flows["gap.a"]


def test_view_factors_must_sum_to_one_and_be_reciprocal():
    with pytest.raises(rc.ModelError, match=r"row 1, for 'a', sums to 1.2"):
        rc.steady(plates((0.8, 0.5), [[0.2, 1], [1, 0]]))
    with pytest.raises(rc.ModelError, match=r"row 2, for 'b', breaks reciprocity"):
        rc.steady(plates((0.8, 0.5), [[0, 1], [1, 0]], areas=(1, 2)))


def channel(second_flow=0.01):
    net = rc.Network()
    net.add_node("inlet", T=290)
    net.add_node("a", Q=418)
    net.add_node("b", Q=836)
    net.add_edge("inlet", "a", link=rc.Flow(0.01, 4180))
    net.add_edge("a", "b", link=rc.Flow(second_flow, 4180))
    return net


def test_coolant_carries_heat_downstream_only():
    result = rc.steady(channel())
    assert result.temperatures == approx({"inlet": 290, "a": 300, "b": 320})
    assert (result.carried, result.balance) == approx((-1254, 0), abs=1e-9)


def test_coolant_must_balance_and_come_from_somewhere_fixed():
    with pytest.raises(rc.ModelError, match=r"node 'a': mass does not balance: 0.01 kg/s .* 0.02 kg/s"):
        rc.steady(channel(0.02))
    loop = channel()
    del loop.nodes["inlet"]["T"]
    loop.add_edge("b", "inlet", link=rc.Flow(0.01, 4180))
    with pytest.raises(rc.ModelError, match="no steady state"):
        rc.steady(loop)


def test_a_thermostat_needs_its_state_in_a_steady_solve(models):
    with pytest.raises(rc.ModelError, match=r"--set heating=1"):
        rc.steady(rc.load(models / "room.yaml"))


def test_signals_are_read_at_the_time_given(models):
    net = rc.load(models / "plate_sketch.yaml")
    assert [rc.steady(net, time=t).generated for t in (0, "29 min", "30 min", "90 min")] == [1, 1, 0, 1]


def test_results_cannot_be_changed_and_suggest_names():
    result = rc.steady(cooled(1, {"G": 1}))
    with pytest.raises(TypeError):
        result.temperatures["part"] = 0
    with pytest.raises(KeyError, match="Did you mean 'part'"):
        result.temperatures["prat"]


def test_the_frozen_system_is_plain_scipy():
    net = cooled(25, {"G": 0.5}, ambient=250)
    net.add_node("part", C=7)
    system = rc.assemble(net)
    assert (system.K.toarray().item(), system.C.toarray().item(), system.q().item()) == (0.5, 7, 150)
    net.add_edge("part", "shield", link=rc.Radiation("0.5 + T/2000", 0.3))
    net.add_edge("shield", "ambient", link=rc.Convection("abs(dT)^0.3", 2))
    system, T = rc.assemble(net), np.array([420.0, 330.0])
    differences = [(system.heat(0, T + step) - system.heat(0, T - step)) / 2e-3 for step in 1e-3 * np.eye(2)]
    assert system.jacobian(0, T).toarray() == approx(np.transpose(differences), rel=1e-8)


def test_a_model_at_rest_prints_no_rounding_as_heat():
    net = rc.Network(temperature_unit="degC")
    net.add_node("outside", T=rc.Table(points=[[0, -1.5], [3600, 7]], between="linear"))
    net.add_edge("room", "wall", "film", G=192.5)
    net.add_edge("wall", "outside", "wool", G=9.7)
    net.add_edge("outside", "room", "vent", link=rc.Flow(0.012, 1005))
    flows = str(rc.steady(net)).partition("Heat flows")[2].partition("Heat balance")[0]
    assert [row.split()[1] for row in flows.splitlines()[3:]] == ["0", "0", "0"]


def test_a_thermostat_that_bars_a_steady_start_is_not_told_to_run_a_transient():
    net = rc.Network(parameters={"on": rc.Thermostat("room", 290, 292)})
    net.add_nodes_from([("room", {"C": 1, "Q": "50*on"}), ("outside", {"T": 270})])
    net.add_edge("room", "outside", R=1)
    with pytest.raises(rc.ModelError, match=r"no steady state to start from\. Start from a temperature"):
        rc.transient(net, 10, initial="steady")
    with pytest.raises(rc.ModelError, match=r"--set on=1.*rcnet transient"):
        rc.steady(net)
