import json
import math

import pytest

import rcnet as rc


@pytest.fixture
def net():
    """Two paths: 4 K/W, and 2 + 10 K/W. Together 3 K/W, and the first carries three quarters."""
    parameters = {"P": "8 W", "R1": 4, "R2": 2, "R3": 10, "T_air": 20, "unused": 1}
    net = rc.Network(parameters=parameters, temperature_unit="degC")
    net.add_nodes_from([("air", {"T": "T_air"}), ("chip", {"Q": "P", "C": 10})])
    net.add_edge("chip", "air", "direct", R="R1")
    net.add_edge("chip", "lid", "$bond$", R="R2")
    net.add_edge("air", "lid", "film", R="R3")
    return net


def test_a_share_is_the_drop_times_the_fraction_of_heat_that_crosses_it(net):
    found = rc.rise_shares(net, "chip")
    assert list(found.shares) == ["direct", "film", "$bond$"]
    assert list(found.shares.values()) == pytest.approx([24 * 0.75, 20 * 0.25, 4 * 0.25])
    assert (found.reference, found.rise) == pytest.approx((20, 24))


def test_a_link_that_shields_a_node_has_a_negative_share(net):
    # T_lid − T_air = P R1 R3/(R1 + R2 + R3)
    assert rc.rise_shares(net, "lid").shares["$bond$"] == pytest.approx(-2 * 8 * 4 * 10 / 16**2)


def test_radiation_and_coolant_take_their_drops_in_series():
    net = rc.Network()
    net.add_nodes_from([("inlet", {"T": 300}), ("lamp", {"Q": 100})])
    net.add_edge("lamp", "wall", "glow", GR=0.01)
    net.add_edge("wall", "water", "merged", R=0)
    net.add_edge("inlet", "water", "stream", link=rc.Flow(mass_flow=0.001, c=4000))
    lamp = (325**4 + 1e4 / 5.670374419e-8) ** 0.25
    shares = rc.rise_shares(net, "lamp").shares
    assert dict(shares) == pytest.approx({"glow": lamp - 325, "stream": 25, "merged": 0})


@pytest.mark.parametrize("cells", [1, 7])
@pytest.mark.parametrize(("of", "inside"), [("back", 5), ("middle", 3.75)])
def test_a_heated_slab_has_one_share_however_it_is_cut(models, cells, of, inside):
    found = rc.rise_shares(rc.refine(rc.load(models / "heated_cube.yaml"), cells), of)
    assert dict(found.shares) == pytest.approx({"film": 100, "cube": inside, "glow": 0})


@pytest.mark.parametrize("of", ["hottest", "average"])
def test_a_body_and_its_film_have_shares(of):
    net = rc.Network(probes={"hottest": {"max": "wall"}, "average": {"mean": "wall.in"}})
    net.add_node("air", T=300)
    surfaces = {"in": {"x": 0, "flux": 1000}, "out": {"x": 0.02, "to": "air", "h": 100}}
    regions = {"all": {"material": {"k": 0.5}, "x": [0, 0.02], "y": [0, 0.01]}}
    net.add_body("wall", regions=regions, surfaces=surfaces, mesh={"cells": {"x": 8, "y": 3}})
    assert dict(rc.rise_shares(net, of).shares) == pytest.approx({"wall": 40, "wall.out": 10})


def test_a_large_mesh_shares_its_rise_as_its_two_resistances_do():
    net = rc.Network(probes={"face": {"mean": "wall.in"}})
    net.add_node("air", T=300)
    surfaces = {"in": {"z": 0, "flux": 1000}, "out": {"z": 0.02, "to": "air", "h": 100}}
    regions = {"all": {"material": {"k": 0.5}, "x": [0, 1], "y": [0, 1], "z": [0, 0.02]}}
    net.add_body("wall", regions=regions, surfaces=surfaces, mesh={"cells": {"x": 30, "y": 30, "z": 12}})
    assert dict(rc.rise_shares(net, "face").shares) == pytest.approx({"wall": 40, "wall.out": 10})


def test_parameters_are_ranked_by_the_effect_of_one_percent(net):
    found = rc.sensitivity(net, "chip")
    assert list(found.effects) == ["P", "T_air", "R1", "R3", "R2", "unused"]
    expected = {"P": 3, "T_air": 1, "R1": 8 * 0.75**2, "R2": 0.5, "R3": 0.5, "unused": 0}
    assert dict(found.derivatives) == pytest.approx(expected, rel=1e-7)
    assert found.effects["R1"] == pytest.approx(0.18)
    assert rc.sensitivity(net, "direct", "P").derivatives["P"] == pytest.approx(0.75)


def test_a_parameter_at_the_edge_of_its_range_has_a_one_sided_slope(models):
    found = rc.sensitivity(rc.load(models / "heated_cube.yaml"), "face", ["emissivity"])
    assert found.derivatives["emissivity"] == pytest.approx(-5.670374e-9 * (373.15**4 - 273.15**4), rel=1e-5)


def test_a_grid_that_gains_a_cell_does_not_spoil_the_slope():
    net = rc.Network(parameters={"d": 0.02}, probes={"mean": {"mean": "wall"}})
    net.add_node("air", T=300)
    regions = {"all": {"material": {"k": 1}, "x": [0, "d"], "generation": 1e6}}
    net.add_body("wall", regions=regions, surfaces={"out": {"x": 0, "to": "air"}}, mesh={"size": 0.002})
    assert rc.sensitivity(net, "mean").derivatives["d"] == pytest.approx(2e6 * 0.02 / 3, rel=0.01)


def test_a_peak_in_time_moves_with_the_height_of_its_pulse(net):
    net.parameters.update(P=rc.Pulse(high=8, width=30), log=rc.Table(points=[[0, 1]], between="hold"))
    found = rc.sensitivity(net, "chip", until=100)
    assert found.derivatives["P"] == pytest.approx(3 * (1 - math.exp(-1)), rel=1e-4)
    assert found.skipped == ("log",)


@pytest.mark.parametrize("analysis", [rc.rise_shares, rc.sensitivity])
def test_results_show_themselves(net, analysis):
    found = analysis(net, "chip")
    assert json.loads(json.dumps(found.to_dict()))["of"] == "chip"
    ax = found.plot()
    ax.figure.canvas.draw()
    assert [bar.get_width() for bar in ax.patches] == list(found.to_frame().iloc[:, -1])
    assert "'chip'" in repr(found)
    with pytest.raises(rc.ModelError, match="Did you mean 'chip'"):
        analysis(net, "chop")
