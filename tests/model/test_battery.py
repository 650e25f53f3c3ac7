import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import rcnet as rc
from rcnet.expr.algebra import Name, evaluate
from rcnet.model.records import Slot
from rcnet.model.scope import Scope

OCV = {"versus_soc": [[1, 4.2], [0, 3.0]]}


def heat(t, T=25.0, parameters=None, **battery):
    tree = Scope(parameters or {}, "degC").value({"battery": battery}, Slot("W", "any"))
    return evaluate(tree, lambda leaf: {"t": t, "T": T}[leaf.name] if isinstance(leaf, Name) else leaf.at(t, t))


def cell(Q, C=50):
    net = rc.Network(temperature_unit="degC", initial=25)
    net.add_node("cell", C=C, Q=Q)
    return net


def test_charge_and_discharge_both_heat_but_the_entropic_term_changes_sign():
    entropic = 2 * 298.15 * 2e-4
    assert heat(0, current="2 A", voltage=3.6, ocv="3.7 V", entropic="-0.2 mV/K") == pytest.approx(0.2 + entropic)
    assert heat(0, current=-2, voltage=3.8, ocv=3.7, entropic=-2e-4) == pytest.approx(0.2 - entropic)
    assert heat(0, current=-2, discharge="negative", resistance="50 mohm", entropic=-2e-4) == pytest.approx(
        0.2 + entropic
    )


def test_a_table_follows_the_state_of_charge_and_may_be_a_parameter():
    found = heat(900.0, parameters={"U": OCV}, current=2, voltage=3, ocv="U", capacity="2 Ah", soc="75 %")
    assert found == pytest.approx(2 * 0.6)


@pytest.mark.parametrize(
    "signal",
    [
        rc.Pulse(high=3, low=-1, width=20, period=70, start=15),
        rc.Pulse(high=3, width=40, period=70, start=-25),
        rc.Table(points=[[10, 1], [40, 4], [40, -2], [90, 1]], between="linear"),
        rc.Table(points=[[10, 1], [40, 4], [60, 2]], between="linear", repeat=75),
        rc.Table(points=[[10, 1], [40, 4], [60, 2]], between="hold", repeat=75),
    ],
)
def test_the_state_of_charge_is_the_integral_of_the_current(signal):
    common = {"parameters": {"I": signal}, "current": "0.5 + 2*I + t/100", "voltage": 3}

    def current(t):
        return heat(t, ocv=4, **common)

    drawn = quad(current, 0, 303, points=range(5, 303, 5), limit=200)[0]
    assert heat(303.0, ocv=OCV, capacity=4000, **common) == pytest.approx(current(303) * 1.2 * (1 - drawn / 4000))


@pytest.mark.parametrize("last", [0, -0.5])
def test_a_charging_current_may_taper_with_the_state_of_charge(last):
    socs, amps, times = [0, 0.6, 0.8, 1], [-4, -4, -2, last], np.array([100.0, 600, 1000, 3000])
    charging = solve_ivp(
        lambda t, soc: -np.interp(soc, socs, amps) / 3600,
        (0, 3000),
        [0.1],
        t_eval=times,
        rtol=1e-10,
        atol=1e-12,
    )
    taper = {"versus_soc": list(zip(socs, amps, strict=True))}
    found = heat(times, current=taper, resistance=1, capacity="1 Ah", soc=0.1)
    assert found == pytest.approx(np.interp(charging.y[0], socs, amps) ** 2, rel=1e-5)


def test_only_the_entropic_term_makes_a_model_nonlinear():
    battery = {"current": 2, "voltage": 3, "ocv": OCV, "capacity": "2 Ah"}
    assert rc.assemble(cell({"battery": battery})).is_linear
    assert not rc.assemble(cell({"battery": battery | {"entropic": 1e-4}})).is_linear


def test_an_insulated_cell_keeps_the_energy_that_its_terminals_do_not_deliver():
    net = cell(rc.Battery(current=2, voltage=3, ocv=OCV, capacity="2 Ah"), C=432)
    assert rc.transient(net, "1 h").temperatures["cell"][-1] == pytest.approx(25 + 7200 * 0.6 / 432, abs=1e-3)


def test_entropic_heat_alone_grows_the_absolute_temperature_exponentially():
    net = cell(rc.Battery(current=5, resistance=0, entropic="-1 mV/K"))
    end = rc.transient(net, 1000).temperatures["cell"][-1]
    assert end == pytest.approx(298.15 * np.exp(0.1) - 273.15, abs=1e-3)


def test_columns_of_a_file_beside_the_model_survive_saving(tmp_path):
    (tmp_path / "ocv.csv").write_text("SOC (%),OCV (mV)\n100,4200\n50,3800\n0,3000\n")
    (tmp_path / "cell.yaml").write_text(
        "rcnet: 1\nnodes:\n  air: {T: 300}\n  cell:\n    Q: {battery: {current: 2 A, voltage: 3.5 V, "
        "capacity: 2 Ah, ocv: {versus_soc: {file: ocv.csv, soc: SOC, value: OCV}}}}\n"
        "links:\n  film: {from: cell, to: air, R: 1}\n"
    )
    rc.save(rc.load(tmp_path / "cell.yaml"), tmp_path / "copy.yaml")
    assert rc.steady(rc.load(tmp_path / "copy.yaml"), time="15 min").flows["film"] == pytest.approx(2 * 0.5)


def test_a_slow_discharge_in_a_log_gives_the_open_circuit_voltage(tmp_path):
    log = tmp_path / "slow.csv"
    log.write_text("Time (h),I (mA),U (V)\n0,-100,4.1\n1,-100,4\n2,500,4\n3,500,4.2\n4,-100,4.2\n24,-100,3\n")
    ocv = {"file": log, "time": "Time", "current": "I", "value": "U"}
    assert heat(1800.0, current=2, voltage=3, ocv={"versus_soc": ocv | {"discharge": "negative"}}) == pytest.approx(1.2)
    with pytest.raises(rc.ModelError, match="discharge: negative"):
        heat(0.0, current=2, voltage=3, ocv={"versus_soc": ocv})


def test_a_real_cell_at_2C_loses_the_area_between_its_two_voltage_curves(shared_data):
    fast, slow = (shared_data / f"lgm50_Cell{name}_25degC.csv" for name in ("796_2C", "781_0p1C"))

    def discharge(file):
        """The first one, against the cycler's own count of ampere-hours."""
        rows = [line.split(",") for line in file.read_text().splitlines() if ",DCH," in line]
        volts, counted = np.array([(row[7], row[9]) for row in rows if row[4] == rows[0][4]], float).T
        return 3600 * (counted[0] - counted), volts

    drawn, volts = discharge(fast)
    lost = np.trapezoid(np.interp(drawn, *discharge(slow)) - volts, drawn)
    current, voltage = (
        rc.Table(file=fast, time="Prog Time", value=column, between="hold") for column in ("Current", "Voltage")
    )
    ocv = rc.VersusSoc(file=slow, time="Prog Time", current="Current", value="Voltage", discharge="negative")
    start = 1 - 0.078 / 5  # the log begins with a top-up of 0.078 Ah
    battery = rc.Battery(current=current, voltage=voltage, ocv=ocv, capacity="5 Ah", soc=start, discharge="negative")
    before, after = rc.transient(cell(battery), 17000, at=[14000, 17000]).energy["generated"][-2:]
    assert after - before == pytest.approx(lost, rel=2e-3)


@pytest.mark.parametrize(
    ("battery", "message"),
    [
        ({"current": 1, "voltage": 3}, "give `voltage` and `ocv`"),
        ({"current": 1, "voltage": 3, "ocv": OCV}, "needs the cell's `capacity`"),
        ({"current": "3 V", "resistance": 1}, "A is needed"),
        ({"current": 1, "voltage": 3, "ocv": {"versus_soc": [[0, 3], [100, 4]]}}, "between 0 and 1"),
        ({"current": "sin(t)", "voltage": 3, "ocv": OCV, "capacity": 1}, "Write this current as a table"),
    ],
)
def test_bad_settings_are_named(battery, message):
    with pytest.raises(rc.ModelError, match=message):
        heat(0.0, **battery)


def test_a_table_over_the_state_of_charge_needs_a_battery():
    net = cell(OCV)
    net.add_node("air", T=25)
    net.add_edge("cell", "air", R=1)
    with pytest.raises(rc.ModelError, match="only in a `battery`"):
        rc.steady(net)
