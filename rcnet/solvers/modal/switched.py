"""A linear sketch under thermostats, without time steps.

Between two switches the modes are known exactly. One pass finds the switches; they then cut the inputs into
pieces, as any pulse would.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rcnet.core import progress
from rcnet.expr.algebra import walk
from rcnet.expr.waveforms import Switch
from rcnet.linalg.matrices import apply
from rcnet.solvers.modal.basis import MOST_DENSE
from rcnet.solvers.modal.integration import Modal, ModalBlock, obstacle
from rcnet.solvers.modal.polynomials import FITTED_DEGREE, fitted
from rcnet.solvers.switching import Switches, first_switch
from rcnet.system.equations import Equations, moved
from rcnet.system.schedule import polynomial_degree

_MOST_AHEAD = 64  # pieces that are searched at once


def can_regulate(equations: Equations) -> bool:
    """Whether the thermostats are all that stands in the modes' way, and switch only pulses, tables and constants."""
    switched = [tree for tree in equations.schedule.inputs if any(isinstance(part, Switch) for part in walk(tree))]
    return (
        obstacle(equations) == "a thermostat"
        and equations.free <= MOST_DENSE
        and all(polynomial_degree(tree) <= FITTED_DEGREE for tree in switched)
    )


def regulate(run: Modal, thermostats: Switches, gives_way: Callable[[int], bool]) -> Modal | None:
    """The run with its pieces cut at the switches, which ``thermostats`` notes.

    None as soon as it ``gives_way`` to another method, after so many switches.
    """
    planned, schedule, stretches = run.pieces, run.equations.schedule, []
    for stretch in _stretches(run, thermostats):
        if gives_way(sum(map(len, thermostats.flips))):
            return None
        stretches.append(stretch)
    starts, within, on = map(np.concatenate, zip(*stretches, strict=True))
    edges, degree = np.append(starts, planned.edges[-1]), planned.coefficients.shape[1] - 1
    run.pieces, run.thermostats = fitted(schedule, edges, within, degree, on), thermostats
    for k, idle in enumerate(run.equations.idle):
        at_rest = fitted(schedule, edges, within, degree, np.where(np.arange(on.shape[1]) == k, idle, on))
        means = np.einsum("pdi,d->pi", run.pieces.coefficients - at_rest.coefficients, 1 / np.arange(1, degree + 2))
        thermostats.energies[k] = np.diff(edges) @ moved(apply(run.equations.loads, means))
    return run


def _stretches(run: Modal, thermostats: Switches) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The starts, inner times and thermostats' states of all pieces, a few at a time."""
    planned, z, first, ahead = run.pieces, run.first, 0, 2
    now, count, degree = planned.edges[0], len(planned.within), planned.coefficients.shape[1] - 1
    while first < count:
        progress.report("Finding the switches", (now - thermostats.start) / (thermostats.end - thermostats.start))
        edges, within = np.append(now, planned.edges[first + 1 : first + ahead + 1]), planned.within[first:][:ahead]
        on = np.tile(thermostats.on, (len(within), 1))
        run.pieces = fitted(run.equations.schedule, edges, within, degree, on)
        block = ModalBlock(run, slice(0, len(within)), z, np.zeros(3))
        event = _event(block, thermostats)
        if event is None:
            yield edges[:-1], within, on
            z, now, first, ahead = block.z[-1], edges[-1], first + len(within), min(2 * ahead, _MOST_AHEAD)
            continue
        piece, now, which = event
        done = piece + (now > edges[piece])
        yield edges[:done], within[:done], on[:done]
        z = block.modes(np.array([piece]), now - edges[[piece]])[0]
        first, ahead = first + piece + (edges[piece] < edges[piece + 1] <= now), piece + 2
        thermostats.flip(which, now)


def _event(block: ModalBlock, thermostats: Switches) -> tuple[int, float, np.ndarray] | None:
    def overshoot(piece: int, times: np.ndarray) -> np.ndarray:
        return thermostats.overshoot(block.samples_at(np.full(len(times), piece), times))

    t = block.sample_times()
    past = thermostats.overshoot(block.samples_at(np.repeat(np.arange(len(t)), t.shape[1]), t.ravel()))
    return first_switch(lambda piece: partial(overshoot, piece), t, past.reshape(*t.shape, -1))
