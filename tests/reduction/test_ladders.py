import networkx as nx
import numpy as np
import pytest

import rcnet as rc


def ladder_impedance(cauer, s):
    Z = 0
    for R, C in zip(cauer.R[::-1], cauer.C[::-1], strict=True):
        Z = 1 / (s * C + 1 / (R + Z))
    return Z


def test_two_foster_stages_give_the_hand_worked_ladder():
    cauer = rc.Foster([0.1, 0.4], ["10 ms", 1]).to_cauer()
    assert cauer.to_dict()["C"] == pytest.approx([0.096154, 2.454616], abs=1e-6)
    assert cauer.to_dict()["R"] == pytest.approx([0.108117, 0.391883], abs=1e-6)


@pytest.mark.parametrize(("stages", "decades"), [(1, 0), (15, 12), (15, 0.01), (40, 16)])
def test_conversion_keeps_the_impedance_and_comes_back(stages, decades):
    R = 10 ** np.random.default_rng(stages).uniform(-4, 1, stages)
    tau = np.logspace(-8, -8 + decades, stages)
    cauer = rc.Foster(R, tau).to_cauer()
    s = 1j * np.logspace(-10, 10, 41)
    assert ladder_impedance(cauer, s) == pytest.approx((R / (1 + s[:, None] * tau)).sum(1), rel=1e-12, abs=0)
    back = cauer.to_foster().to_dict()
    assert back["tau"] == pytest.approx(tau, rel=1e-11, abs=0)
    assert back["R"] == pytest.approx(R, rel=1e-8)


def test_repeated_time_constants_are_one_stage():
    assert rc.Foster([1, 2, 0], [6, 6, 1]).to_cauer() == rc.Cauer([3], [2])


def test_a_massless_junction_answers_at_once():
    assert rc.Foster([2, 3], [6, 0]).to_cauer() == rc.Cauer([3, 2], [0, 3])
    assert rc.Cauer([3, 0, 1, 1], [0, 1, 2, 0]).to_foster() == rc.Foster([3, 2], [0, 6])


def test_duty_cycle_peak_is_the_sum_of_all_earlier_pulses():
    foster = rc.Foster([0.1, 0.4], [0.01, 1])
    starts = 0.5 * np.arange(200)
    assert foster.zth("100 ms", duty=0.2) == pytest.approx((foster.zth(starts + 0.1) - foster.zth(starts)).sum())
    assert foster.zth([0, 1e3], duty=0.2) == pytest.approx([0.1, 0.5])
    assert foster.zth(1) == pytest.approx(0.1 + 0.4 * (1 - np.exp(-1)))


def test_a_foster_chain_reaches_a_heat_sink_only_as_a_ladder():
    foster = rc.Foster([0.1, 0.4], [0.01, 1])
    net = nx.compose(foster.network("igbt", "sink"), foster.network("diode", "sink"))
    assert len(net) == 5
    assert net.nodes["diode"]["C"] == pytest.approx(0.096154, abs=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rc.Foster([1, 2], [1]), "2 and 1 values"),
        (lambda: rc.Foster([1], [-1]), "negative"),
        (lambda: rc.Cauer([1], ["2 W"]), "J/K"),
        (lambda: rc.Foster([1, -0.5], [1, 0.1]).to_cauer(), "positive resistances"),
        (lambda: rc.Foster([1], [1]).zth(1, duty=50), "between 0 and 1"),
    ],
)
def test_unphysical_stages_are_refused(build, message):
    with pytest.raises(rc.ModelError, match=message):
        build()
