"""The cycle that repeats, found directly."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from typing import Any

import networkx as nx
import numpy as np

from rcnet import progress
from rcnet.display import duration, number
from rcnet.errors import ModelError, SolveError, listing
from rcnet.model.algebra import Value
from rcnet.model.reading import located
from rcnet.numeric import options
from rcnet.numeric.history import PeriodicResult
from rcnet.numeric.initial import initial_state
from rcnet.numeric.linear import Factoriser
from rcnet.numeric.modal import Modal, obstacle
from rcnet.numeric.recorder import Recorder
from rcnet.numeric.results import Readings
from rcnet.numeric.steady import first_guess
from rcnet.numeric.stepping import Stepping
from rcnet.numeric.trajectory import State
from rcnet.numeric.transient import modal_run, require_capacities, run_fields
from rcnet.system.assembly import Assembly, build
from rcnet.system.checks import require_steady_state
from rcnet.system.equations import Equations
from rcnet.system.matrices import plus_diagonal
from rcnet.system.schedule import Moment, Schedule

_MOST_CYCLES = 80
_MEMORY = 6  # earlier cycles that the extrapolation draws on


def periodic(
    net: nx.Graph,
    period: Value = None,
    every: Value = None,
    *,
    at: Any = None,
    when: Mapping[Hashable, Any] | None = None,
    snapshots: Any = None,
    method: str = "auto",
    step: Value = None,
    rtol: float | None = None,
) -> PeriodicResult:
    """Find the cycle that a model settles into under loads that repeat.

    Parameters
    ----------
    net : networkx graph
    period : Value, optional
        s; by default the shortest after which all pulses and tables repeat.
    every, at, when, snapshots, method, step, rtol
        As for `transient`. Times count from the start of a cycle.

    Raises
    ------
    SolveError
        If no cycle repeats, as when a thermostat keeps its own rhythm.
    """
    assembly = build(net)
    scope, equations = assembly.scope, assembly.equations
    with located(assembly.model.lines), np.errstate(all="ignore"):
        length = _common_period(equations.schedule) if period is None else options.seconds(scope, "period", period)
        start = _settled_start(equations.schedule, length)
        times, method = options.output_times(scope, length, every, at), options.method_named(method, step)
        kept = options.listed_times(scope, "snapshots", [] if snapshots is None else snapshots, length)
        recorder = Recorder(assembly, times, options.watched_levels(assembly, when), kept.tolist(), start)
        require_capacities(assembly)
        moment = Moment.at(start, np.zeros(len(equations.schedule.switches)))
        require_steady_state(equations, moment, "repeating cycle")
        guess, span = first_guess(equations, equations.schedule.values(moment)), (start, start + length)
        horizon = None if obstacle(equations) else max(length, 5 * _longest_time(equations))
        run: Modal | Stepping | None = modal_run(
            assembly, method, guess, span, start + np.append(times, kept), rtol, horizon
        )
        if isinstance(run, Modal):
            run.close_cycle()
        else:

            def cycle(state: State, change: float) -> Stepping:
                stepper = options.make_stepper(assembly, method, step, rtol, length)
                stepper.change = change
                return Stepping(assembly, stepper, state, *span)

            run = _shoot(assembly, cycle, _first_state(assembly, guess), options.tolerance(assembly, rtol, modal=False))
        recorder.record(run.blocks(), integrate=True)
        means, names = (recorder.integrals / length).tolist(), recorder.thermometers.names
        return PeriodicResult(
            **recorder.fields(),
            **run_fields(run, recorder, method, length),
            period=length,
            means=Readings(dict(zip(names, means, strict=False)), assembly.lumps.parts),
            mean_flows=Readings(dict(zip(assembly.flows, means[len(names) :], strict=False))),
        )


def _common_period(schedule: Schedule) -> float:
    periods = [signal.period for signal in schedule.signals.values() if signal.period]
    if not periods:
        raise ModelError("no pulse or table repeats, so the period is not known. Give `period`.")
    return periods[0] * math.lcm(*(Fraction(p / periods[0]).limit_denominator(100).numerator for p in periods))


def _settled_start(schedule: Schedule, length: float) -> float:
    """The first multiple of the period from which all loads repeat. Refuses those that never do."""
    for signal in schedule.signals.values():
        if signal.period is None and signal.settles > 0:
            raise ModelError("a pulse or table does not repeat. Give the pulse a `period`, or the table a `repeat`.")
        if (
            signal.period
            and abs(length / signal.period - max(round(length / signal.period), 1)) > 1e-9 * length / signal.period
        ):
            raise ModelError(
                f"a signal repeats every {duration(signal.period)}, which does not divide the period of "
                f"{duration(length)}. Use a multiple of it."
            )
    start = length * math.ceil(max((signal.settles for signal in schedule.signals.values()), default=0) / length)
    t = start + length * ((np.arange(1, 200) * 0.6180339887) % 1)
    on = np.ones(len(schedule.switches))
    for tree in schedule.in_t.values():
        now, later = (schedule.value(tree, Moment(times, times, on)) for times in (t, t + length))
        if not np.abs(later - now).max() <= 1e-4 * np.ptp(now) + 1e-12 * np.abs(now).max():
            raise ModelError(f"an expression in t does not repeat after {duration(length)}. Check the period.")
    return start


def _longest_time(equations: Equations) -> float:
    """An upper bound on the slowest time constant: the longest that heat lingers anywhere."""
    capacity = equations.storage.constant[: equations.free]
    return float(Factoriser(rtol=1e-3)(equations.K, True).solve(capacity).max(initial=0))


def _first_state(assembly: Assembly, guess: np.ndarray) -> State:
    """Thermostats can allow several cycles: start where a transient would, if the model says."""
    try:
        state = initial_state(assembly)
    except ModelError:
        return State(guess, np.zeros(len(assembly.equations.schedule.switches)))
    return state if len(state.on) or assembly.equations.heatings else State(guess, state.on)


def _shoot(assembly: Assembly, cycle: Callable[[State, float], Stepping], state: State, rtol: float) -> Stepping:
    """Find the state that one cycle leads back to, and return the run from it.

    A mode of rate λ falls short of its cycle by 1/(1 − exp(−λP)) ≈ 1 + 1/(λP) times its drift in one period P.
    That correction costs one linear solve, and Anderson's extrapolation does the rest.
    """
    equations, n, storage = assembly.equations, assembly.equations.free, assembly.equations.storage
    factorise, history, swing, best = Factoriser(rtol=1e-6), [], 0.0, math.inf
    for count in range(_MOST_CYCLES):
        run = cycle(state, swing)
        first = storage.level(state.theta)[:n]
        swing, middle = _follow(run, first)
        drift = (storage.level(run.state.theta)[:n] - first) * (storage.mass[:n] > 0)
        # While a thermostat regulates, it takes up the drift itself.
        correction = drift if any(run.flips) else drift + _slow_part(equations, factorise, run, middle, drift)
        error, scale = (
            np.abs(correction).max(initial=0),
            max(swing, 1e-3 * np.abs(first).max(initial=0), 1e-9),
        )
        progress.report("Finding the cycle", float(np.clip(np.log(error / scale + 1e-300) / np.log(rtol), 0, 1)))
        closed = np.array_equal(run.state.on, run.first_on)
        if closed and (error <= 3 * rtol * scale or (best <= error <= 300 * rtol * scale)):
            return cycle(State(run.state.theta, run.state.on), swing)
        if not closed or (error > best and any(run.flips)):
            history.clear()
        best = error if count % 8 == 0 else min(best, error)
        history = [*history[-_MEMORY:], (first, correction)]
        level = first + (correction if len(history) == 1 else _extrapolated(history))
        state = State(_bounded(equations, level, run.state.theta), run.state.on)
    if any(run.flips):
        names = listing(switch.name for switch, flips in zip(run.switches, run.flips, strict=True) if flips)
        raise SolveError(
            f"no cycle repeats: the thermostat {names} keeps its own rhythm, out of step with the period of "
            f"{duration(run.end - run.start)}. Run `rcnet transient` over several periods for its extremes and duty."
        )
    worst = equations.name(int(np.abs(correction).argmax()))
    raise SolveError(
        f"no cycle repeats: after {_MOST_CYCLES} tries {worst} is still {number(error, 2)} K off. It may run away."
    )


def _follow(run: Stepping, first: np.ndarray) -> tuple[float, np.ndarray]:
    """Run a cycle. Return its largest change of level, and its mean θ."""
    swing, total = 0.0, np.zeros(run.equations.total)
    with progress.listening(None):
        for step in run.steps():
            swing = max(swing, np.abs(step.levels.sum(axis=0) - first)[run.stepper.mass > 0].max(initial=0))
            total += step.length * step.theta
    return swing, total / (run.end - run.start)


def _slow_part(
    equations: Equations, factorise: Factoriser, run: Stepping, theta: np.ndarray, drift: np.ndarray
) -> np.ndarray:
    n, length, storage = equations.free, run.end - run.start, equations.storage
    times = run.start + length * (np.arange(8) + 0.5) / 8
    jacobians = [equations.jacobian(Moment.at(t, run.state.on), theta, damped=True) for t in times]
    J, mass = sum(J for J, _ in jacobians) / len(times), storage.mass[:n]
    rise = factorise(plus_diagonal(J, 1e-9 * mass / length), jacobians[0][1]).solve(mass * drift / length)
    if not storage.stores:
        return rise * (mass > 0)
    ahead = run.state.theta.copy()
    ahead[:n] += rise
    return (storage.level(ahead) - storage.level(run.state.theta))[:n] * (mass > 0)


def _extrapolated(history: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Anderson's step from the last of some (level, correction) pairs."""
    levels, corrections = (np.array(column) for column in zip(*history, strict=True))
    changes = np.diff(corrections, axis=0)
    sizes = np.linalg.norm(changes, axis=1) + 1e-300
    weights = np.linalg.lstsq(changes.T / sizes, corrections[-1], rcond=1e-6)[0] / sizes
    return corrections[-1] - weights @ (np.diff(levels, axis=0) + changes)


def _bounded(equations: Equations, level: np.ndarray, near: np.ndarray) -> np.ndarray:
    """θ for a level; in a nonlinear model, within a safe factor of the absolute temperatures ``near``."""
    n, storage = equations.free, equations.storage
    theta = storage.rise(np.append(level, storage.level(near)[n:]), near)
    if not equations.is_linear:
        reach = 0.3 * np.abs(near + equations.frame.kelvin) + 1
        theta = np.clip(theta, near - reach, near + reach)
    return np.where(storage.mass > 0, theta, near)
