"""Monte Carlo against spreads that are known exactly."""

import json
from statistics import NormalDist

import numpy as np
import pytest

import rcnet as rc


@pytest.fixture
def scattered(chip):
    """T = T_air + 10 P is normal, with a mean of 40 and a deviation of √(3² + 4²) = 5."""
    chip.parameters.update(P=rc.Normal(mean="2 W", sd="20 %"), T_air={"normal": {"mean": "20 degC", "sd": "3 K"}})
    return chip


@pytest.mark.parametrize(("sampler", "slack"), [("sobol", 0.03), ("halton", 0.03), ("latin", 0.2), ("random", 0.25)])
def test_a_sum_of_normals_has_the_analytic_spread(scattered, sampler, slack):
    result, exact = rc.monte_carlo(scattered, 8192, sampler=sampler), NormalDist(40, 5)
    assert (result.values("chip").mean(), result.values("chip").std()) == pytest.approx((40, 5), abs=slack)
    percentiles = {level: exact.inv_cdf(level / 100) for level in (5, 50, 95)}
    assert result.percentiles("chip", percentiles) == pytest.approx(percentiles, abs=2 * slack)
    assert result.chance("chip", above="50 degC") == pytest.approx(1 - exact.cdf(50), abs=slack / 30)
    assert result.chance("chip", above=45, below="308.15 K") == pytest.approx(2 * exact.cdf(35), abs=slack / 10)
    assert result.chance("sink", below="2 W") == pytest.approx(0.5, abs=slack / 10)
    assert list(result.contributions("chip")) == ["P", "T_air"]
    assert dict(result.contributions()) == pytest.approx({"P": 0.64, "T_air": 0.36}, abs=slack / 10)


def test_a_product_of_log_normals_is_log_normal(chip):
    chip.parameters.update(P=rc.LogNormal(median=2, factor=np.exp(0.3)), R=rc.LogNormal(median=10, factor=np.exp(0.4)))
    result = rc.monte_carlo(chip, 8192)
    rises = {level: 20 * np.exp(0.5 * NormalDist().inv_cdf(level / 100)) for level in (5, 50, 95)}
    assert {k: T - 20 for k, T in result.percentiles("chip", rises).items()} == pytest.approx(rises, rel=0.01)
    shares = {"R": np.expm1(0.16) / np.expm1(0.25), "P": np.expm1(0.09) / np.expm1(0.25)}
    assert dict(result.contributions("chip")) == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize(
    ("tolerance", "mean", "sd"),
    [
        (rc.Uniform(low=1, high="3 W"), 2, 1 / np.sqrt(3)),
        (rc.Uniform(mean=2, plus_minus="10 %"), 2, 0.2 / np.sqrt(3)),
        (rc.LogNormal(mean=2, sd=0.5), 2, 0.5),
        (rc.Normal(mean=2, sd=1, low=2), 2 + np.sqrt(2 / np.pi), np.sqrt(1 - 2 / np.pi)),
    ],
)
def test_each_distribution_has_its_moments(chip, tolerance, mean, sd):
    chip.nodes["chip"]["Q"] = tolerance
    drawn = rc.monte_carlo(chip, 4096).parameters["chip_Q"]
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, sd), rel=2e-3)


def test_an_effect_with_no_slope_at_the_middle_is_ranked(chip):
    chip.parameters.update(I=rc.Uniform(low=-1, high=1), P="I^2", T_air=rc.Uniform(low=19, high=21))
    heating, air = 100 * 4 / 45, 1 / 3
    shares = {"I": heating / (heating + air), "T_air": air / (heating + air)}
    assert dict(rc.monte_carlo(chip).contributions("chip")) == pytest.approx(shares, abs=0.002)


def test_the_seed_fixes_the_samples(scattered):
    first, again, other = (rc.monte_carlo(scattered, 16, seed=seed).values("chip") for seed in (7, 7, 8))
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_tolerance_about_another_follows_its_draws(chip):
    chip.parameters.update(batch=rc.Normal(mean=10, sd=0.3), R=rc.Normal(mean="batch", sd=0.4))
    assert rc.monte_carlo(chip).parameters["R"].std() == pytest.approx(0.5, rel=0.01)


def test_a_refined_link_shares_one_draw_among_its_segments():
    net = rc.Network()
    net.add_nodes_from([("a", {"Q": 1, "T0": rc.Normal(mean=300, sd=1)}), ("b", {"T": 300})])
    net.add_edge("a", "b", "bar", link=rc.Slab(k=rc.Uniform(low=1, high=2), length=rc.Normal(mean=1, sd=0.1), area=1))
    result = rc.monte_carlo(rc.refine(net, 4), 16)
    assert set(result.parameters) == {"bar_k", "length_bar", "T0_a"}
    assert result.values("a") == pytest.approx(300 + result.parameters["length_bar"] / result.parameters["bar_k"])


@pytest.mark.parametrize(
    ("options", "gain"), [({"until": 20}, 1 - np.exp(-0.4)), ({"period": 40}, 1 / (1 + np.exp(-0.4)))]
)
def test_the_peak_in_time_scatters_with_the_pulse(chip, options, gain):
    chip.parameters["P"] = rc.Pulse(high=rc.Uniform(low=1, high=3), width=20, period=40)
    result = rc.monte_carlo(chip, 16, above={"chip": 20 + 25 * gain}, below={"chip": 19}, every=20, **options)
    assert result.values("chip") == pytest.approx(20 + 10 * gain * result.parameters["P_high"], abs=1e-3)
    chances = result.to_dict()["chances"]
    assert [(each["name"], each["chance"]) for each in chances] == [("max(chip)", 0.25), ("min(chip)", 0)]
    assert chances[1]["interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 16)])


def test_failed_samples_are_counted_and_widen_the_chance(chip):
    chip.parameters["R"] = rc.Uniform(low=-10, high=30)
    with pytest.warns(rc.RcnetWarning, match="16 of 64 cases failed"):
        result = rc.monte_carlo(chip, 64, above={"chip": 60})
    with pytest.warns(rc.RcnetWarning, match=r"the chance is 0\.5"):
        assert result.chance("chip", above=60) == pytest.approx(1 / 3)
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    low, high = fields["chances"][0]["interval"]
    assert low < 0.25 and high > 0.5
    assert fields["statistics"]["chip"]["mean"] == pytest.approx(50, abs=0.5)


def test_a_misspelt_limit_stops_the_run_at_its_first_case(scattered, solves):
    with pytest.raises(rc.ModelError, match="Did you mean 'chip'"):
        rc.monte_carlo(scattered, above={"chap": 50}, until=10)
    assert len(solves) == 1


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"samples": 1}, "from 2 up"),
        ({"samples": 10**12}, "limit"),
        ({"seed": -1}, "from 0 up"),
        ({"sampler": "sobel"}, "Did you mean 'sobol'"),
        ({"above": 5}, "by name"),
        ({"above": {"chip": "5 W"}}, "no heat flow"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(scattered, arguments, fault):
    with pytest.raises(rc.ModelError, match=fault):
        rc.monte_carlo(scattered, **arguments)


def test_a_model_without_tolerances_is_refused(chip):
    with pytest.raises(rc.ModelError, match="no tolerances"):
        rc.monte_carlo(chip)
