import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import erf

import rcnet as rc
from rcnet.solvers.stepping import tableau

METHODS = ["modal", "implicit", "BDF", "Radau", "LSODA"]


def lump(C=100, G=1, Q=None, ambient=300, **node):
    net = rc.Network()
    net.add_node("part", C=C, Q=Q, **node)
    if G is not None:
        net.add_node("ambient", T=ambient)
        net.add_edge("part", "ambient", "loss", G=G)
    return net


def hottest(result):
    return np.maximum(result.temperatures["hottest"], result.temperatures["tip"])


def test_the_runge_kutta_method_has_order_four_and_damps_stiff_modes():
    A, b, c = tableau.A, tableau.A[-1], tableau.NODES
    assert [b.sum(), b @ c, b @ c**2, b @ c**3] == approx([1, 1 / 2, 1 / 3, 1 / 4], abs=1e-14)
    assert [b @ A @ c, b @ (c * (A @ c)), b @ A @ c**2, b @ A @ A @ c] == approx([1 / 6, 1 / 8, 1 / 12, 1 / 24])
    assert [tableau.EMBEDDED @ c**k for k in range(3)] == approx([1, 1 / 2, 1 / 3], abs=1e-14)
    assert abs(np.linalg.solve(np.eye(6) + 1e9 * A, np.ones(6))[-1]) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_the_plate_under_its_duty_cycle(models, method):
    net = rc.refine(rc.load(models / "plate.yaml"), 50)
    result = rc.transient(net, at=[1800, 5400], method=method)
    assert hottest(result) == approx([307.603, 303.028], abs=5e-4)
    assert result.energy["generated"] == approx([1800, 1800])
    assert np.abs(result.balance).max() < 1e-3


def test_thirty_explicit_segments_come_close_to_the_converged_plate(models):
    net = rc.refine(rc.load(models / "plate.yaml"), {"inboard": 8, "pack": 14, "outboard": 8})
    assert hottest(rc.transient(net, at=[1800, 5400], method="explicit", step=2)) == approx(
        [307.603, 303.028], abs=5e-3
    )


def cube(h=10):
    net = rc.Network(temperature_unit="degC")
    net.add_node("air", T=0)
    net.add_edge("back", "face", "cube", link=rc.Slab(length=0.1, area=0.01, k=10, rho=1000, c=1000, Q=10))
    net.add_edge("face", "air", link=rc.Convection(h=h, area=0.01))
    net.add_probe("middle", within="cube", x=0.05)
    return net


def test_the_cooled_cube():
    for h, expected in ((10, [105, 100]), (20, [55, 50])):
        T = rc.steady(cube(h)).temperatures
        assert [T["back"], T["face"]] == approx(expected)
    assert rc.time_constants(rc.refine(cube(), 100))[0] == approx(10335.5, abs=0.05)
    assert rc.transient(cube(), 10).temperatures["middle"][0] == approx(0, abs=1e-12)


def test_the_explicit_scheme_matches_a_hand_calculation_digit_for_digit():
    T = rc.transient(rc.refine(cube(), 20), at=[100, 1000, 1e4, 1e5], method="explicit", step=1).temperatures
    table = [
        [0.999863201, 0.998059125, 0.976892219],
        [9.666973485, 9.567675225, 9.242003352],
        [65.093751888, 64.325434082, 62.008852524],
        [104.993408018, 103.743487585, 99.993724367],
    ]
    assert np.transpose([T["back"], T["middle"], T["face"]]) == approx(np.array(table), abs=1e-8)


def test_an_unstable_explicit_step_is_refused_with_its_limit():
    with pytest.raises(rc.ModelError, match=r"limit is 1.2438 s, set by node 'face'"):
        rc.transient(rc.refine(cube(), 20), 10, method="explicit", step=1.245)


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_bar_driven_by_a_sine(models, method):
    result = rc.transient(rc.refine(rc.load(models / "reference/nafems_t3.yaml"), 200), 32, method=method)
    assert result.temperatures["point"][-1] == approx(36.60, abs=0.05)
    assert abs(result.balance[-1]) < 1e-8 * result.energy["stored"][-1]


@pytest.mark.parametrize("method", METHODS)
def test_two_masses_level_out(models, method):
    net = rc.load(models / "reference/two_masses.yaml")
    result = rc.transient(net, 5, 0.1, method=method)
    assert result.temperatures["hot"] == approx(323.15 + 50 * np.exp(-result.time / 0.75), abs=2e-5)
    assert result.flows["bridge"] == approx(1000 * np.exp(-result.time / 0.75), abs=1e-3)
    assert list(rc.time_constants(net)) == approx([0.75])


@pytest.mark.parametrize("method", METHODS)
def test_a_massless_node_adds_no_time_constant_and_follows_at_once(method):
    net = lump(C=10, G=None, T0=300)
    net.add_node("ambient", T=300)
    net.add_node("middle", Q={"pulse": {"high": 2, "start": 5, "width": 100}})
    net.add_edge("part", "middle", R=1)
    net.add_edge("middle", "ambient", R=1)
    assert list(rc.time_constants(net)) == approx([20])
    T = rc.transient(net, at=[4, 5, 25], method=method).temperatures
    assert T["middle"] - 300 == approx([0, 1, 2 - math.exp(-1)], abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_no_step_crosses_a_short_pulse(method):
    net = lump(G=0.1, Q=rc.Pulse(high=1000, width=0.1, start=5000))
    peak = rc.transient(net, 10000, 1000, method=method).extremes["part"]
    assert (peak["max"] - 300, peak["time_of_max"]) == approx((0.99995, 5000.1), abs=5e-6)


@pytest.mark.parametrize("method", ["modal", "implicit", "BDF"])
def test_no_step_crosses_a_bump_in_an_expression(method):
    net = lump(G=None, Q="100*exp(-((t - 5000)/2)^2)", T0=300)
    assert rc.transient(net, 10000, method=method).temperatures["part"][-1] == approx(300 + 2 * math.pi**0.5, abs=1e-5)


@pytest.mark.parametrize("method", ["modal", "implicit"])
@pytest.mark.parametrize(("between", "energy"), [("hold", 1000), ("linear", 500)])
def test_a_table_delivers_its_integral(between, energy, method):
    net = lump(G=None, Q=rc.Table(points=[(0, 100), (10, 0), (20, 0)], between=between), T0=300)
    assert rc.transient(net, 30, 7, method=method).energy["stored"][-1] == approx(energy)


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_limit_just_under_a_peak_between_outputs_is_crossed_twice(method):
    net = lump(C=1, T0=300)
    net.add_node("source", C=1, T0=400)
    net.add_edge("source", "part", G=1)
    slow, fast = (3 - 5**0.5) / 2, (3 + 5**0.5) / 2

    def exact(t):
        return 300 + 100 * (np.exp(-slow * t) - np.exp(-fast * t)) / 5**0.5

    top = math.log(fast / slow) / 5**0.5
    result = rc.transient(net, 20, 10, when={"part": exact(top) - 0.01}, method=method)
    assert result.extremes["part"]["max"] == approx(exact(top), abs=1e-5)
    assert [exact(c["time"]) for c in result.crossings] == approx([exact(top) - 0.01] * 2, abs=1e-5)
    assert [c["rising"] for c in result.crossings] == [True, False]


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_thirteen_decades_of_stiffness_over_a_year(method):
    net = lump(C=1e7)
    net.add_node("chip", C=1e-6, Q=1)
    net.add_edge("chip", "part", G=1)
    t = np.array([1e-6, 1, 1e7, 31557600])
    rise = rc.transient(net, at=t, method=method).temperatures["chip"] - 300
    assert rise == approx(2 - np.exp(-t / 1e-6) - np.exp(-t / 1e7), rel=1e-6)
    assert list(rc.time_constants(net)) == approx([1e7, 1e-6], rel=1e-9)


@pytest.mark.parametrize("method", ["modal", "implicit", "Radau"])
@pytest.mark.parametrize(("tau", "rise"), [(1e-9, 100), (1e9, 100), (1, 1e-6)])
def test_accuracy_is_relative_to_the_change_at_any_time_scale(tau, rise, method):
    result = rc.transient(lump(C=tau, Q=rise), 3 * tau, method=method)
    assert (result.temperatures["part"] - 300) / rise == approx(-np.expm1(-result.time / tau), abs=1e-6)


@pytest.mark.parametrize("method", ["implicit", "BDF"])
def test_a_capacity_that_grows_conserves_energy(method):
    result = rc.transient(lump(C="100 + (T - 300)", G=None, Q=150, T0=300), 100, method=method)
    assert result.temperatures["part"] == approx(200 + np.sqrt(1e4 + 300 * result.time), abs=1e-6)
    assert np.abs(result.balance).max() < 1e-6


@pytest.mark.parametrize("options", [{"every": 120}, {"every": 7}, {"rtol": 0.01}, {"method": "explicit", "step": 50}])
def test_latent_heat_is_never_stepped_over(options):
    net = lump(G=None, Q=100, T0=300, latent={"heat": 10000, "from": 310, "to": 310.01})
    result = rc.transient(net, 120, **options)
    assert result.temperatures["part"][-1] == approx(320, abs=1e-7)
    assert result.energy["stored"] == approx(100 * result.time)


def test_a_melting_front_advances_with_the_root_of_time(models):
    net = rc.refine(rc.load(models / "reference/stefan.yaml"), 60)
    result = rc.transient(net, 1, when={"one_metre": 1e-4}, rtol=1e-4)
    # A vertex starts to warm once its whole cell has melted, with the front half a cell beyond it.
    assert (1 + 1.5 / 120) / math.sqrt(result.crossings[0]["time"]) == approx(1.240125, rel=0.01)
    assert result.temperatures["half_metre"][-1] == approx(1 - erf(0.25) / erf(0.6200626), rel=0.01)
    assert abs(result.balance[-1]) < 1e-5


@pytest.mark.parametrize("method", ["modal", "implicit"])
@pytest.mark.parametrize("cells", [10, 400])
def test_a_quench_never_overshoots(method, cells):
    net = rc.Network(initial=1000)
    net.add_node("bath", T=300)
    net.add_edge("core", "bath", "bar", link=rc.Slab(length=0.1, area=1, k=40, rho=8000, c=500))
    net.add_probe("skin", within="bar", x=0.09)
    result = rc.transient(rc.refine(net, cells), at=np.geomspace(1e-2, 1e5, 50), method=method)
    assert all(300 <= found["min"] <= found["max"] <= 1000 for found in result.extremes.values())
    if cells == 400:
        early = (result.time > 1) & (result.time < 50)
        assert result.temperatures["skin"][early] == approx(
            300 + 700 * erf(0.01 / np.sqrt(4e-5 * result.time[early])), abs=0.1
        )


def test_radiative_cooling_follows_its_closed_form():
    net = lump(G=0, ambient=0, T0=1000)
    net.add_edge("part", "ambient", GR=0.01)
    result = rc.transient(net, "1 d")
    assert result.temperatures["part"] == approx((1e-9 + 3e-4 * 5.670374419e-8 * result.time) ** (-1 / 3), abs=2e-4)


@pytest.mark.parametrize("Q", ["1 + 2*(T - 300)", "5*exp((T - 300)/10)"])
def test_a_transient_that_runs_away_stops_with_the_time_and_the_node(Q):
    with pytest.raises(rc.SolveError, match=r"at t = \d+.* s, at 'part': thermal runaway"):
        rc.transient(lump(Q=Q), "1 d")


def test_a_tolerance_that_cannot_be_met_is_an_error():
    with pytest.raises(rc.SolveError, match=r"at t = .* s, at 'part': .*cannot meet its tolerance"):
        rc.transient(lump(Q="-10*sqrt(T - 299) - 50", G=0), 100)


def heated(band=(19, 21), **settings):
    net = lump(Q="50*heater", ambient=0, T0=19, **settings)
    net.graph["temperature_unit"] = "degC"
    net.parameters["heater"] = rc.Thermostat("part", *band)
    return net


@pytest.mark.parametrize("method", ["modal", "implicit", "Radau"])
def test_a_thermostat_switches_at_exact_times_whatever_the_outputs(method):
    result = rc.transient(heated(), 200, 3600, method=method)
    spans = np.diff([0, *result.switches["heater"]])
    assert spans[::2] == approx(100 * math.log(31 / 29), abs=1e-5)
    assert spans[1::2] == approx(100 * math.log(21 / 19), abs=1e-5)
    assert result.heater_energy["heater"] == approx(50 * 200 * result.duty["heater"])
    assert (result.extremes["part"]["min"], result.extremes["part"]["max"]) == approx((19, 21), abs=1e-6)


def test_a_thermostat_that_would_never_rest_is_refused():
    with pytest.raises(rc.ModelError, match="no band"):
        rc.transient(heated((20, 20)), 3600)
    with pytest.raises(rc.SolveError, match="chatters"):
        rc.transient(heated(C=None), 3600)
    with pytest.raises(rc.SolveError, match="chatters"):
        rc.transient(heated((19, 19.00001)), "10 d")


def test_a_heater_follows_a_ramping_set_point(models):
    result = rc.transient(rc.load(models / "reference/controlled_temperature.yaml"), 10)
    times = result.switches["heater"]
    assert times[::2] == approx([0.6264, 2.6732, 3.5255, 4.4082, 5.3429, 6.3663, 7.5561, 8.2853, 9.2884], abs=2e-3)
    assert times[1::2] == approx([2.2626, 3.0708, 3.8973, 4.7565, 5.6693, 6.6716, 7.8402, 8.9521, 9.9553], abs=2e-3)
    assert result.temperatures["mass"][-1] + 273.15 == approx(322.42, abs=0.02)


def test_a_heavy_room_warms_over_two_months(models):
    hours = [24 * (day - 1) + hour for day in (1, 10, 60) for hour in (7, 18, 24)]
    at = np.concatenate([3600 * (hour - 1 + (np.arange(60) + 0.5) / 60) for hour in hours])
    air = rc.transient(rc.load(models / "reference/vdi_6007_case_1.yaml"), at=at).temperatures["air"]
    published = [27.7, 30.0, 24.5, 43.0, 44.7, 38.8, 54.9, 56.2, 50.0]
    assert air.reshape(9, 60).mean(axis=1) == approx(published, abs=0.1)


def test_a_run_can_start_from_the_steady_state_or_from_another():
    net = lump(Q=5)
    assert rc.transient(net, 10, initial="steady").temperatures["part"] == approx(305)
    assert rc.transient(net, 10, initial=rc.steady(net)).temperatures["part"] == approx(305)
    whole, first = rc.transient(heated(), 40), rc.transient(heated(), 20)
    second = rc.transient(heated(), 20, initial=first)
    assert second.temperatures["part"][-1] == approx(whole.temperatures["part"][-1], abs=1e-5)


def test_a_start_that_is_not_known_is_asked_for():
    net = lump()
    net.add_node("other", T=350)
    with pytest.raises(rc.ModelError, match=r"where 'part' should start.*`initial`"):
        rc.transient(net, 1)


def test_welded_masses_start_at_their_mean():
    net = lump(C=1, G=None, T0=300)
    net.add_node("other", C=3, T0=400, Q=4)
    net.add_edge("other", "part", "weld", R=0)
    result = rc.transient(net, at=[0, 10])
    assert result.temperatures["part"] == approx([375, 385])
    assert result.flows["weld"] == approx(1)


@pytest.mark.parametrize(
    "options", [{"until": 1e9, "every": 1}, {"until": 1e9, "method": "explicit", "step": 1}, {"until": "1000 yr"}]
)
def test_runaway_requests_are_refused(options):
    with pytest.raises(rc.ModelError, match=r"\d,000,000"):
        rc.transient(lump(Q=rc.Pulse(1, 1, 2)), **options)


def test_many_inputs_and_massless_nodes_need_no_time_steps():
    net = rc.Network(initial=290)
    net.add_node("left", T=rc.Table(points=[(0, 290), (50, 330), (90, 300)], between="linear"))
    net.add_node("joint", Q="40*sin(t/9)^2")
    net.add_node("skin", Q=rc.Pulse(25, 20, 70))
    net.add_node("air", T=295)
    net.add_edge("left", "inner", "bar", link=rc.Slab(length=0.05, area=1e-3, k=50, rho=8000, c=500, Q=3))
    net.add_edge("inner", "joint", G=20)
    net.add_edge("joint", "skin", G=4)
    net.add_edge("skin", "air", G=0.5)
    modal, stepped = (rc.transient(rc.refine(net, 400), 200, 5, method=m, rtol=1e-7) for m in ("auto", "implicit"))
    assert modal.method == "modal"
    for name in ("inner", "joint", "skin"):
        assert modal.temperatures[name] == approx(stepped.temperatures[name], abs=1e-4)
        assert modal.extremes[name]["max"] == approx(stepped.extremes[name]["max"], abs=1e-4)
    assert modal.flows["bar"][1:] == approx(stepped.flows["bar"][1:], abs=2e-3)


@pytest.mark.parametrize(("width", "until"), [(0.01, 1e3), (1, 1e6)])
def test_peaks_between_outputs_are_exact_on_a_fine_mesh(width, until):
    n, net = 400, lump(C=None, G=None, Q=rc.Pulse(100 / width, width, start=until / 3))
    net.add_node("sink", T=300)
    net.add_edge("part", "sink", "bar", link=rc.Slab(length=0.1, area=0.01, k=10, rho=1000, c=1000))
    net.add_probe("near", within="bar", x=0.002)
    net.add_probe("middle", within="bar", x=0.05)
    extremes = rc.transient(rc.refine(net, n), at=[until]).extremes
    angles, after = (np.arange(n) + 0.5) * np.pi / n, np.geomspace(1e-2, 1e3, 4000)[:, None]
    rates = 2e-3 * n**2 * (1 - np.cos(angles))  # the grid's own modes are cosines
    modes = 0.2 / (width * rates) * -np.expm1(-rates * width) * np.exp(-rates * after)
    for name, vertex in (("near", 8), ("middle", 200)):
        assert extremes[name]["max"] - 300 == approx((modes @ np.cos(angles * vertex)).max(), rel=2e-5)


def test_a_massless_face_between_natural_films_starts_from_rest():
    net = lump(G=None, Q=rc.Pulse(10, 1e4, start=50), T0=300)
    net.add_node("air", T=300)
    for ends in (("part", "face"), ("face", "air")):
        net.add_edge(*ends, link=rc.Convection(h="2*abs(dT)^0.25", area=1))
    assert rc.transient(net, 5000).temperatures["part"][-1] == approx(300 + 2 * 5**0.8, abs=1e-5)


def test_a_massless_outlet_waits_while_the_pump_is_off():
    net = lump(C=10, G=None, Q=1, T0=300)
    net.add_node("inlet", T=300)
    for ends in (("inlet", "part"), ("part", "outlet")):
        net.add_edge(*ends, link=rc.Flow(mass_flow=rc.Pulse(0.001, 10, 20), c=1000))
    T = rc.transient(net, at=[15, 20]).temperatures
    assert T["outlet"] - 300 == approx(np.array([1, 2]) - math.exp(-1), abs=1e-6)


def test_a_narrow_peak_of_capacity_takes_its_whole_heat():
    net = lump(C="100 + 1e6*exp(-((T - 310.03)/0.01)^2)/sqrt(pi)", G=None, Q=120, T0=300)
    assert rc.transient(net, 100).temperatures["part"][-1] == approx(320, abs=1e-6)


def test_a_cooldown_stays_accurate_as_the_capacity_vanishes():
    def time_to(T):  # of T³ dT/dt = 4 − T
        antiderivative = np.polynomial.Polynomial([0, 16, 2, 1 / 3])
        return antiderivative(300) - antiderivative(T) + 64 * np.log(296 / (T - 4))

    net = lump(C="1e-3*T^3", G=1e-3, ambient=4, T0=300)
    T = rc.transient(net, at=[*time_to(np.array([80, 20])), 1e7]).temperatures["part"]
    assert approx([80, 20, 4], abs=2e-3) == T


@pytest.mark.parametrize("Q", [rc.Pulse(100, 10, 30), "100*max(0, sin(t/5))"])
def test_a_massless_radiator_follows_its_load_down_to_absolute_zero(Q):
    net = lump(C=None, G=0, Q=Q, ambient=0)
    net.add_edge("part", "ambient", GR=0.1)
    result = rc.transient(net, at=[2.5 * math.pi, 25], rtol=1e-5)
    assert result.temperatures["part"] == approx([(1000 / 5.670374419e-8) ** 0.25, 0], abs=1e-2)


@pytest.mark.parametrize("load", ["1/(t - 5)", "(t - 5)^-2", "tan(pi*t/10)"])
def test_a_load_with_a_pole_is_refused(load):
    net = rc.Network(initial=300)
    net.add_node("mass", C=10, Q=load)
    with pytest.raises(rc.ModelError, match="without bound at t = 5 s"):
        rc.transient(net, 12)


def test_a_run_longer_than_the_universe_is_refused():
    net = rc.Network(initial=300)
    net.add_node("mass", C=10, Q=1)
    with pytest.raises(rc.ModelError, match="limit"):
        rc.transient(net, 1e308)
