import pytest

import rcnet as rc


@pytest.fixture
def chip():
    """T = T_air + P R, with a time constant of R C."""
    net = rc.Network(parameters={"P": "2 W", "R": "10 K/W", "T_air": 20}, temperature_unit="degC", initial=20)
    net.add_node("air", T="T_air")
    net.add_node("chip", C=5, Q="P")
    net.add_edge("chip", "air", "sink", R="R")
    return net


@pytest.fixture
def solves(monkeypatch):
    """The analyses of single cases that this process performs."""
    calls = []
    for name in ("steady", "transient"):
        analysis = getattr(rc, name)

        def counted(*arguments, analysis=analysis, **options):
            calls.append(analysis.__name__)
            return analysis(*arguments, **options)

        counted.__wrapped__ = analysis
        monkeypatch.setattr(rc, name, counted)
    return calls
