"""Grids and named cases, against closed forms."""

import json

import numpy as np
import pandas as pd
import pytest

import rcnet as rc
from rcnet.core import progress


def test_a_grid_holds_every_combination_with_the_last_parameter_fastest(chip):
    result = rc.sweep(chip, {"P": "1 W:3000 mW:3", "T_air": ["32 degF", "293.15 K"]})
    assert result.parameters["P"] == pytest.approx([1, 1, 2, 2, 3, 3])
    assert result.parameters["T_air"] == pytest.approx([0, 20] * 3)
    assert result.temperatures["chip"] == pytest.approx([10, 30, 20, 40, 30, 50])
    assert result.flows["sink"] == pytest.approx(result.parameters["P"])
    assert result.supplied["air"] == pytest.approx(-result.parameters["P"])
    assert chip.parameters["P"] == "2 W"


@pytest.mark.parametrize("typed", ["1:100:3:log", "1,10,100", np.array([1, 10, 100]), pd.Series([1, 10, 100])])
def test_values_can_be_spelt_in_several_ways(chip, typed):
    assert rc.sweep(chip, {"R": typed}).values("chip") == pytest.approx([22, 40, 220])


def test_a_named_case_keeps_the_values_that_it_does_not_set(chip):
    result = rc.sweep(
        chip, {"R": [1, 2]}, {"hot": {"P": "5 W", "T_air": 40}, "cold": {"T_air": "-5*R/(1 K/W)*(1 delta_degC)"}}
    )
    assert result.names == ("hot", "hot", "cold", "cold")
    assert result.parameters["P"] == pytest.approx([5, 5, 2, 2])
    assert result.values("chip") == pytest.approx([45, 50, -3, -6])


def test_cases_come_from_a_frame_or_a_file(chip, tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text("case;P (mW);T_air [°F];R\nhot;4000,0;104;5 K/W\ncold;;32;\n", encoding="cp1252")
    frame = pd.DataFrame({"P": [4, np.nan], "T_air": [40, 0], "R": [5, np.nan]}, ["hot", "cold"])
    for cases in (file, frame):
        result = rc.sweep(chip, cases=cases)
        assert result.names == ("hot", "cold")
        assert result.values("chip") == pytest.approx([60, 20])


def test_every_row_of_a_file_is_a_case_and_a_row_of_units_counts(chip, tmp_path):
    rows = [
        ["case", "P", "T_air"],
        [None, "mW", "degF"],
        ["sum", "2*(3 W)", None],
        ["cold", 1500, 32],
        ["usual", None, None],
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "cases.xlsx", header=False, index=False)
    pd.DataFrame(rows).to_csv(tmp_path / "cases.csv", header=False, index=False)
    for file in ("cases.xlsx", "cases.csv"):
        assert rc.sweep(chip, cases=tmp_path / file).values("chip") == pytest.approx([80, 15, 40])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("case,P\na,1\na,2\n", "name of its own"),
        ("case,P (wibbles)\na,1\nb,2\n", "unit of the column"),
        ("PP,R\n1,1\n2,2\n", "Did you mean 'P'"),
        ("case;P\na;1,500\n", "unclear"),
        ("case,P\na,1,5\n", "no title"),
        ("case,P (mW)\na,(10.5)\n", "unclear"),
        ("", "no cases"),
        ("case,P (m)\na,1\nb,2\n", "Check the units"),
        ("case,PP\na,1\nb,2\n", "Did you mean 'P'"),
    ],
)
def test_a_faulty_file_of_cases_is_refused(chip, tmp_path, text, fault):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(rc.ModelError, match=fault):
        rc.sweep(chip, cases=tmp_path / "cases.csv")


def test_a_transient_sweep_follows_the_exponential(chip):
    result = rc.sweep(chip, {"R": [2, 10]}, until=100, every=25, when={"chip": 30})
    R, t = np.array([[2], [10]]), np.arange(0, 101, 25)
    expected = 20 + 2 * R * (1 - np.exp(-t / (5 * R)))
    assert result.temperatures["chip"] == pytest.approx(expected, abs=1e-3)
    assert result.values("final(chip)") == pytest.approx(expected[:, -1], abs=1e-3)
    assert result.values("min(chip)") == pytest.approx([20, 20])
    never, [crossing] = result.fields["crossings"]
    assert never == [] and crossing["time"] == pytest.approx(50 * np.log(2), rel=1e-3)
    assert result.to_frame(along_time=True).loc[(1, 50.0), "T[chip]"] == pytest.approx(expected[1, 2], abs=1e-3)


def test_a_periodic_sweep_varies_the_height_and_period_of_a_pulse(chip):
    chip.parameters["P"] = rc.Pulse(high=1, width=20, period=100)
    result = rc.sweep(chip, {"P": [1, 3], "P.period": [40, 80]}, analysis=rc.periodic, every=10)
    P, period = result.parameters["P"], result.parameters["P.period"]
    peak = 20 + 10 * P * (1 - np.exp(-20 / 50)) / (1 - np.exp(-period / 50))
    assert result.values("chip") == pytest.approx(peak, abs=1e-3)
    assert [len(times) for times in result.to_dict()["time"]] == [5, 9, 5, 9]


def test_each_case_can_be_refined_to_a_tolerance():
    net = rc.Network(parameters={"k": 1}, initial=300, probes={"middle": {"in": "wall", "x": 0.05}})
    net.add_node("face", T=400)
    net.add_edge("face", "back", "wall", link=rc.Slab(k="k", length=0.1, area=1, rho=1000, c=1000))
    result = rc.sweep(net, {"k": [1, 2]}, at=[2000], tolerance=0.1)
    n, fourier = np.arange(1, 40, 2)[:, None], np.array([0.2, 0.4])
    series = 4 / np.pi * np.sin(n * np.pi / 2) / n * np.exp(-((n * np.pi / 2) ** 2) * fourier)
    assert result.values("final(back)") == pytest.approx(400 - 100 * series.sum(axis=0), abs=0.1)
    assert (result.fields["error_estimates"]["back"] < 0.1).all()


def test_a_failed_case_keeps_its_reason_while_the_rest_go_on(chip):
    with pytest.warns(rc.RcnetWarning, match="1 of 3 cases failed"):
        result = rc.sweep(chip, {"R": [1, -1, 2]}, until=10, every=5)
    assert list(result.failures) == [1] and "link 'sink'" in result.failures[1]
    assert result.solved.tolist() == [True, False, True]
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert fields["temperatures"]["air"] == [[20] * 3, None, [20] * 3]
    assert fields["extremes"]["air"]["max"] == [20, None, 20]
    frame = result.to_frame()
    assert frame["failure"].notna().tolist() == frame["T_max[chip]"].isna().tolist() == [False, True, False]
    assert "cannot be negative" in repr(result)


def test_when_every_case_fails_that_is_an_error(chip):
    with pytest.raises(rc.ModelError, match="every case failed"):
        rc.sweep(chip, {"R": [-1, -2]})
    chip.nodes["chip"]["Q"] = "P + (T - 20)"
    with pytest.raises(rc.SolveError, match="runaway"):
        rc.sweep(chip, {"R": [2, 3]})


def test_a_fault_in_the_model_comes_out_after_a_few_cases(chip, solves):
    chip.add_node("adrift", Q=1)
    with pytest.raises(rc.ModelError, match="adrift"):
        rc.sweep(chip, {"P": "1:2:50000"})
    assert len(solves) < 500


def test_progress_rises_to_the_end(chip):
    heard = []
    with progress.listening(lambda task, fraction: heard.append(fraction)):
        rc.sweep(chip, {"P": "1:2:6"}, until=10)
    assert heard == sorted(heard) and heard[0] == 0 and heard[-1] == 1 and len(heard) > 2


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({}, "something to change"),
        ({"vary": {"p": [1]}}, "Did you mean 'P'"),
        ({"vary": {"P": "1:2"}}, "START:STOP:COUNT"),
        ({"vary": {"P": "1:2:2.5"}}, "whole number"),
        ({"vary": {"P": "1 m:2 m:3"}}, "Check the units"),
        ({"vary": {"P": "1:500 mW:3"}}, "only one end"),
        ({"vary": {"P": "0:2:3:log"}}, "above zero"),
        ({"vary": {"P": []}}, "no values"),
        ({"vary": {"P": [float("nan")]}}, "finite"),
        ({"vary": {"P": "1:2:99999", "R": "1:2:99999"}}, "limit"),
        ({"vary": {"P": [1]}, "cases": {"a": {"P": 2}}}, "both varied"),
        ({"cases": {"a": 5}}, "each case's values"),
        ({"vary": {"P": [1]}, "untill": 5}, "Did you mean 'until'"),
        ({"vary": {"P": [1]}, "analysis": "modes"}, "not an analysis"),
        ({"vary": {"P": [1]}, "workers": 0}, "whole number"),
        ({"vary": {"P": [1]}, "workers": 2, "scheduler": "tcp://127.0.0.1:0"}, "only one"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(chip, arguments, fault):
    with pytest.raises(rc.ModelError, match=fault):
        rc.sweep(chip, **arguments)
