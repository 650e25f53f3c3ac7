"""Tables as the signals of a model."""

import pandas as pd
import pytest

import rcnet as rc


def cooled(Q, **settings):
    net = rc.Network(temperature_unit="degC", **settings)
    net.add_nodes_from([("air", {"T": 0}), ("part", {"Q": Q})])
    net.add_edge("part", "air", R=1)
    return net


def test_a_series_gives_its_units_and_counts_from_its_first_stamp():
    load = pd.Series([1.0, 3.0], pd.to_datetime(["2022-01-01 10:00", "2022-01-01 11:00"]), name="Load (kW)")
    held = cooled(rc.Table(points=load, between="hold"))
    assert rc.steady(held, time=1800).temperatures["part"] == pytest.approx(1000)
    with pytest.raises(rc.ModelError, match="no value at 2022-01-01 11:00"):
        rc.Table(points=load.where(load < 2), between="hold")


def test_an_open_circuit_voltage_may_run_past_empty_and_full(saved):
    def heat(rows):
        ocv = rc.VersusSoc(file=saved("SoC,OCV (V)\n" + rows), soc="SoC", value="OCV")
        battery = rc.Battery(current=2, voltage=3.25, ocv=ocv, capacity="1 Ah", soc=0.5)
        return rc.steady(cooled(battery)).temperatures["part"]

    assert heat("-0.1,2.9\n1.1,4.1") == pytest.approx(2 * (3.5 - 3.25))
    with pytest.raises(rc.ModelError, match="percentages"):
        heat("0,3\n100,4")


def test_a_series_is_a_signal_wherever_a_value_may_vary_and_is_saved_as_one(tmp_path):
    load = pd.Series([10.0, 30.0], pd.Index([0, 2], name="time (min)"))
    for net in (cooled(load), cooled("P", parameters={"P": load})):
        rc.save(net, tmp_path / "model.yaml")
        for model in (net, rc.load(tmp_path / "model.yaml")):
            assert rc.steady(model, time=30).temperatures["part"] == pytest.approx(15)
        (tmp_path / "model.yaml").unlink()
    with pytest.warns(rc.RcnetWarning, match="only numbers its rows"):
        rc.steady(cooled(pd.Series([1.0, 2.0])))


@pytest.mark.parametrize("from_file", [False, True])
def test_tables_that_start_at_different_stamps_warn_until_they_share_an_origin(saved, from_file):
    hours = pd.date_range("2022-01-01", periods=3, freq="h")
    air = pd.Series([0.0, 10.0, 20.0], hours)
    load = {"points": pd.Series([1.0, 2.0], hours[1:])}
    if from_file:
        load = {"file": saved("At,P\n2022-01-01 01:00,1\n2022-01-01 02:00,2\n")}

    def part(**settings):
        net = cooled(rc.Table(**load, between="linear", **settings))
        net.nodes["air"]["T"] = air
        return rc.steady(net, time="1 h").temperatures["part"]

    with pytest.warns(rc.RcnetWarning, match="own first stamp"):
        assert part() == pytest.approx(12)
    assert part(origin="2022-01-01 00:00") == part(origin="00:00") == pytest.approx(11)
