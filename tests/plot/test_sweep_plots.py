"""The plots of sweeps show the numbers of their results."""

from statistics import NormalDist

import matplotlib.pyplot as plt
import numpy as np
import pytest

import rcnet as rc


@pytest.fixture
def net():
    net = rc.Network(parameters={"P": rc.Normal(mean="2 W", sd="0.1 W"), "R": "10 K/W"}, initial=300)
    net.add_nodes_from([("air", {"T": rc.Uniform(low=299, high=301)}), ("$chip$", {"C": 1, "Q": "P"})])
    net.add_edge("$chip$", "air", R="R")
    yield net
    plt.close("all")


def test_lines_run_along_the_parameter_with_the_most_values(net):
    ax = rc.sweep(net, {"P": [3, 1, 2], "R": [1, 10]}).plot()
    assert ax.get_xlabel() == "P (W)" and r"\$chip\$" in ax.get_ylabel()
    assert [line.get_label() for line in ax.lines] == ["R = 1 K/W", "R = 10 K/W"]
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[1, 310], [2, 320], [3, 330]]))


def test_named_cases_label_the_axis(net):
    ax = rc.sweep(net, cases={"hot": {"P": 5}, "cold": {"P": 1}}).plot()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["hot", "cold"]
    assert ax.lines[0].get_ydata() == pytest.approx([350, 310])


def test_contours_follow_equal_products(net):
    lines = rc.sweep(net, {"P": "5:1:30", "R": "1:10:40"}).plot().collections[1]
    P, R = lines.get_paths()[4].vertices.T
    assert pytest.approx(lines.levels[4], abs=0.01) == 300 + P * R


def test_the_histogram_holds_every_sample_and_marks_the_limit(net):
    ax = rc.monte_carlo(net, 256, above={"$chip$": 320}).plot()
    assert sum(bar.get_height() for bar in ax.patches) == 256
    assert ax.lines[-1].get_xdata()[0] == 320


def test_the_tornado_shows_each_tolerance_at_its_percentiles(net):
    ax, z = rc.monte_carlo(net).plot(kind="tornado"), NormalDist().inv_cdf(0.95)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["P (75 %)", "air_T (25 %)"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-z, -0.9, z, 0.9], abs=0.02)


def test_runs_in_time_are_drawn_along_it(net):
    ax = rc.sweep(net, {"P": [1, 2]}, until=10).plot(kind="history")
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(300 + 20 * (1 - np.exp(-1)), abs=1e-3)
    ax = rc.monte_carlo(net, 16, until=10).plot(kind="history")
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(300 + 20 * (1 - np.exp(-1)), abs=0.3)


@pytest.mark.parametrize("kind", ["contour", "history", "pie"])
def test_a_plot_that_does_not_fit_is_refused(net, kind):
    with pytest.raises(rc.ModelError, match=kind):
        rc.sweep(net, {"P": [1, 2]}).plot(kind=kind)
