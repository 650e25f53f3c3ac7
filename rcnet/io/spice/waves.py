"""Pulses and tables as the PULSE and PWL of a SPICE source."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rcnet.expr.waveforms import Waveform

_EDGE = 1e-4  # of the shortest interval: much less, and ngspice merges an edge's two breakpoints


def number(value: float) -> str:
    """A number in full and with no suffix, since SPICE reads ``1M`` as a thousandth."""
    return repr(float(value) + 0.0).removesuffix(".0")


def is_pulse(wave: Waveform) -> bool:
    shaped = not wave.degree and wave.values.tolist() == [0, 1, 0] and wave.times[1] == 0
    return bool(shaped and wave.period and wave.delay >= 0 and wave.times[2] < wave.period)


def _corners(wave: Waveform) -> np.ndarray:
    """The times at which a wave jumps or bends: in its first period, or from 0 on."""
    end = wave.period or np.inf
    times = np.unique([0.0, *wave.breaks(0.0, wave.period or 0.0), *([end] if wave.period else [])])
    times = times[(times >= 0) & (times <= end)]
    return times[np.diff(times, append=np.inf) > 1e-12 * times[-1]]


def edge_time(waves: Sequence[Waveform]) -> float:
    """The rise time that stands in for a step, which SPICE cannot make."""
    gaps = [np.diff(_corners(wave)).min(initial=np.inf) for wave in waves]
    gaps += [wave.times[2] for wave in waves if is_pulse(wave)]
    gaps += [wave.period - wave.times[2] for wave in waves if wave.period and is_pulse(wave)]
    shortest = min(gaps, default=np.inf)
    return float(f"{_EDGE * shortest:.0e}") if shortest < np.inf else 0.0


def source(wave: Waveform, base: float, weight: float, edge: float) -> str:
    """The text for base + weight × wave. Each edge ends at the time of its step."""
    if is_pulse(wave) and wave.period:
        low, high, delay, width = base, base + weight, wave.delay, wave.times[2]
        if not delay:  # so that the operating point sees the pulse on
            low, high, delay, width = high, low, width, wave.period - width
        fields = (low, high, delay - edge, edge, edge, width - edge, wave.period)
        return f"PULSE({' '.join(map(number, fields))})"
    times = _corners(wave)
    reach = (np.diff(times).min(initial=2.0)) / 2
    before, after = (base + weight * wave.at(times, times + side) for side in (-reach, reach))
    jumps = np.abs(after - before) > 1e-10 * np.abs([before, after]).max()
    points = []
    for time, old, new, jump in zip(times, before, after, jumps, strict=True):
        if jump and time:
            points.append(f"{number(time - edge)} {number(old)}")
        points.append(f"{number(time)} {number(new)}")
    rows = "\n+ ".join("  ".join(points[i : i + 4]) for i in range(0, len(points), 4))
    return f"PWL({rows})" + (" r=0" if wave.period else "")
