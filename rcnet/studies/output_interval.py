"""The interval between outputs, where the user gives none."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from rcnet.core.display import round_intervals
from rcnet.expr.waveforms import Waveform
from rcnet.model.network import Network
from rcnet.system.assembly import build
from rcnet.system.cycle_means import signal_periods

FEWEST_OUTPUTS = 180
_MOST_OUTPUTS = 10_000
_MOST_LINKS = 300  # of a model whose outputs cost little
_PER_CYCLE = 48
_FEWEST_PER_CYCLE = 4


def round_interval(net: Network, length: float) -> float | None:
    """A round time that gives some 200 outputs, or more where those would alias a day, an orbit or a log."""
    choices = round_intervals(length, _MOST_OUTPUTS)
    if not choices:
        return None
    longest = min([length / FEWEST_OUTPUTS, *_resolving(net, length, choices[0])])
    return max((each for each in choices if each <= longest), default=choices[0])


def _resolving(net: Network, length: float, shortest: float) -> Iterator[float]:
    """The interval that shows each signal. A cycle that even the ``shortest`` would miss asks for none."""
    if net.number_of_edges() > _MOST_LINKS or any(body for _, body in net.nodes(data="body")):
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the analysis itself will warn
        schedule = build(net).equations.schedule
    for period in signal_periods(schedule):
        if period >= _FEWEST_PER_CYCLE * shortest:
            yield period / _PER_CYCLE
    for signal in schedule.signals.values():
        if isinstance(signal, Waveform):
            rows = np.unique(signal.times[signal.times <= length])
            if len(rows) > FEWEST_OUTPUTS:
                yield float(np.median(np.diff(rows)))
