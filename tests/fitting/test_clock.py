from datetime import datetime, timedelta

import numpy as np
import pytest

import rcnet as rc

TIME = np.arange(0, 7200, 60)
POWER = 5.0 * (TIME >= 1200)
TRUE = {"R": 4, "C": 200}


def response(time):
    return 20 - 20 * np.expm1(-np.maximum(time - 1200, 0) / 800)


def stamps(time, start=datetime(2024, 3, 20, 8), form="%Y-%m-%d %H:%M:%S"):
    return [(start + timedelta(seconds=int(t))).strftime(form) for t in time]


@pytest.fixture
def saved(tmp_path):
    def save(name, **columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return tmp_path / name

    return save


def fit(load, log, table=(), start=20, **settings):
    net = rc.Network(parameters={"R": 1, "C": 50}, temperature_unit="degC", initial=start)
    net.add_node("air", T=20)
    net.add_node("block", C="C", Q={"table": {"file": load, "value": "P", "between": "hold", **dict(table)}})
    net.add_edge("block", "air", R="R")
    return rc.fit(net, log, {"block": "T"}, ["R", "C"], **settings)


@pytest.mark.parametrize("lead", [1800, -600])
def test_stamps_line_up_a_log_that_starts_at_another_time_in_another_zone(saved, lead):
    load = saved("load.csv", Time=stamps(TIME, form="%Y-%m-%dT%H:%M:%SZ"), P=POWER)
    time = np.arange(lead, 7000, 45)
    log = saved("log.csv", Time=stamps(time + 7200, form="%Y-%m-%dT%H:%M:%S+02:00"), T=response(time))
    assert fit(load, log).parameters == pytest.approx(TRUE)


@pytest.mark.parametrize("day", [19, 21])
def test_a_log_from_another_day_needs_an_origin(saved, day):
    load = saved("load.csv", Time=stamps(TIME), P=POWER)
    log = saved("log.csv", Time=stamps(TIME, datetime(2024, 3, day, 8)), T=response(TIME))
    with pytest.raises(rc.ModelError, match="set `origin`"):
        fit(load, log)
    assert fit(load, log, origin=f"2024-03-{day} 08:00").parameters == pytest.approx(TRUE)


def test_a_log_that_begins_late_starts_the_run_and_the_written_model(saved, tmp_path):
    measured = response(TIME) + 10 * np.exp(-TIME / 800)
    log = saved("log.csv", Time=TIME + 5000, P=POWER, T=measured)
    found = fit(log, log, start=30)
    assert found.parameters == pytest.approx(TRUE)
    rc.save(found.network, tmp_path / "elsewhere" / "fitted.yaml")
    again = rc.transient(rc.load(tmp_path / "elsewhere" / "fitted.yaml"), at=TIME * 1.0)
    assert again.temperatures["block"] == pytest.approx(measured)


def test_measurements_that_begin_after_the_load_keep_their_times(saved):
    load, log = saved("load.csv", Time=TIME, P=POWER), saved("log.csv", Time=TIME[30:], T=response(TIME[30:]))
    assert fit(load, log).parameters == pytest.approx(TRUE)


def test_a_log_is_read_as_the_model_reads_it_and_an_origin_moves_both(saved):
    log = saved("log.csv", n=TIME * 0, Clock=TIME / 60, P=POWER, T=response(TIME))
    found = fit(log, log, {"time": "Clock", "time_unit": "min"}, origin="10 min")
    assert found.parameters == pytest.approx(TRUE)
    assert found.curves["block"].time[-1] == TIME[-1] - 600


def test_gaps_are_left_out_with_a_warning_that_names_the_row(saved):
    log = saved("log.csv", Time=TIME, P=POWER, T=["" if 1500 <= t < 2100 else response(t) for t in TIME])
    with pytest.warns(rc.RcnetWarning, match="10 row.*from row 27"):
        assert fit(log, log).parameters == pytest.approx(TRUE)
    with pytest.raises(rc.ModelError, match="row 27"):
        fit(log, log, missing="error")


def test_a_load_that_ends_early_is_noticed(saved):
    load, log = saved("load.csv", Time=TIME[:50], P=POWER[:50]), saved("log.csv", Time=TIME, T=response(TIME))
    with pytest.warns(rc.RcnetWarning, match="last value is held"):
        fit(load, log)
