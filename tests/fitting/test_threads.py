import warnings

import numpy as np
import pandas as pd
from pytest import approx

import rcnet as rc
from rcnet.fitting import least_squares

SIGMA = 5.670374419e-8


def test_a_long_log_of_radiative_cooling_is_fitted_on_threads(monkeypatch):
    calls, on_threads = [], least_squares.on_threads
    monkeypatch.setattr(least_squares, "on_threads", lambda *args: calls.append(1) or on_threads(*args))
    t = np.arange(2500.0)
    log = pd.DataFrame({"time": t, "ball": (900.0**-3 + 3 * SIGMA * 0.01 / 50 * t) ** (-1 / 3)})
    net = rc.Network(parameters={"GR": 0.015, "first": 850}, initial="first")
    net.add_nodes_from([("space", {"T": 0}), ("ball", {"C": 50})])
    net.add_edge("ball", "space", GR="GR")
    filters = list(warnings.filters)
    found = rc.fit(net, log, {"ball": "ball"}, ["GR", "first"])
    assert calls
    assert (found.parameters["GR"], found.parameters["first"]) == approx((0.01, 900), rel=1e-5)
    assert not any(entry[2] is rc.RcnetWarning and entry not in filters for entry in warnings.filters)
