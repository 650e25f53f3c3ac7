"""From a system's programs to the arrays on which the kernel runs."""

from __future__ import annotations

import math

import numpy as np

from rcnet.solvers.compiled import layout
from rcnet.solvers.compiled.curves import tabulate
from rcnet.solvers.compiled.layout import Log, Machine
from rcnet.solvers.compiled.loading import has_numba
from rcnet.solvers.compiled.pattern import pattern_of
from rcnet.solvers.compiled.programs import Programs
from rcnet.solvers.compiled.tape import Traced, Untraceable
from rcnet.solvers.stepping.esdirk import Esdirk
from rcnet.solvers.trajectory import TERMS, State
from rcnet.system.assembly import Assembly
from rcnet.system.equations import Equations

_LOG_VALUES = 200_000  # in the polynomials of one block, which should stay in the processor's cache
_MOST_STEPS = 4000
_LEAST_REACH = 256.0  # K


class Blueprint:
    """A model in the kernel's terms, from which any number of machines are made. Raises `Untraceable`.

    Capacities that vary are tabulated well beyond the rises ``theta``, for |θ| ≤ ``reach``.
    """

    def __init__(self, assembly: Assembly, theta: np.ndarray) -> None:
        if not has_numba():
            raise Untraceable("no compiler")
        self.equations, programs = assembly.equations, Programs(assembly)
        self.reach = max(_LEAST_REACH, 2 * farthest_stored(self.equations, theta))
        self._curves = tabulate(self.equations, theta, self.reach)
        tape, n = programs.tape, self.equations.free
        entries = programs.jacobian()
        rows, columns = (np.concatenate([part[side] for part in entries]) for side in (0, 1))
        self._pattern = pattern = pattern_of(n, rows, columns)
        places = np.split(pattern.places, np.cumsum([len(part[0]) for part in entries])[:-1])
        jacobian = tape.sums(pattern.columns.shape[1], [(at, *p[2:]) for at, p in zip(places, entries, strict=True)])
        results = (programs.rates, programs.fixed, programs.review, jacobian, programs.conditions)
        rates, fixed, review, of_jacobian, conditions = needs = list(map(tape.needed, results))
        every = set().union(*needs)
        varying = tape.varying(every)
        listed = {
            layout.PIECE: every - varying,
            layout.RATES: rates & varying,
            layout.REVIEW: (fixed | review) & varying - rates,
            layout.JACOBIAN: of_jacobian & varying,
            layout.CONDITIONS: conditions & varying,
            layout.INPUTS: fixed & varying,
        }
        self._code, self._operands, self._registers = tape.assembled([listed[k] for k in range(layout.PROGRAMS)])
        self._views = [
            _span(each) for each in (programs.free, programs.capacity, programs.on, programs.ready, *results)
        ]
        self.case_registers = {value: int(register.at[0]) for value, register in programs.trees.cases.items()}
        is_sensed = np.isin(programs.free.at, tape.read_by(conditions)) | bool(self.equations.storage.stores)
        self._sensed = np.flatnonzero(is_sensed).astype(np.uint32)
        lines = self._code[self._code["first"][layout.RATES] : self._code["last"][layout.RATES]]
        self._effort = int(np.sum(lines["last"] - lines["first"])) + 200  # of one stage, in operations

    def machine(self) -> Machine:
        equations, pattern, registers = self.equations, self._pattern, self._registers.copy()
        n, schedule = equations.free, equations.schedule
        points = np.zeros(n, layout.POINT)
        points["is_radiating"] = equations.radiating[:n]
        points["is_state"][equations.states], points["scale"][equations.states] = 1, equations.state_scales
        thermostats = [(*schedule.switches[slot].rests, slot) for slot in schedule.thermostat_slots]
        points["first"], points["last"], points["row"] = self._curves.first, self._curves.last, self._curves.first
        edges, width = _edges(equations), n + 3 + len(schedule.switches)
        theta, capacity, on, ready, rates, fixed, review, jacobian, conditions = (registers[at] for at in self._views)
        return Machine(
            self._code,
            self._operands,
            registers,
            theta,
            capacity,
            on,
            ready,
            rates,
            fixed,
            review,
            jacobian,
            conditions,
            run=np.zeros(1, layout.RUN),
            mass=equations.storage.mass[:n].astype(float),
            points=points,
            thermostats=np.array(thermostats, layout.THERMOSTAT),
            edges=edges,
            cubics=self._curves.cubics,
            sensed=self._sensed,
            rows=pattern.rows,
            columns=pattern.columns,
            factors=np.zeros(len(jacobian)),
            work=np.zeros((layout.WORK_ROWS, max(width + 1, equations.total))),
            stages=np.zeros((layout.STAGES, width)),
            looks=np.zeros((layout.LOOKS + 2, len(thermostats) + 2 * len(edges))),
        )

    def log(self) -> Log:
        total, switches = self.equations.total, len(self.equations.schedule.switches)
        steps = min(max(_LOG_VALUES // (TERMS * (total + switches)), 64), _MOST_STEPS)
        return Log(
            times=np.empty((steps, 3)),
            on=np.empty((steps, switches)),
            thetas=np.empty((steps, total)),
            polynomials=np.empty((steps, TERMS, total)),
            energies=np.empty((steps, TERMS, 4 + switches)),
            totals=np.zeros(4 + switches),
            flips=np.empty(steps + 20 * switches, layout.FLIP),
        )

    def prepare(self, machine: Machine, stepper: Esdirk, may_be_explicit: bool) -> None:
        """Give a machine the settings of a stepper, for a run that has not begun."""
        equations, run = self.equations, machine.run[0]
        run["rtol"], run["floor"], run["kelvin"] = stepper.rtol, stepper.floor, equations.frame.kelvin
        run["has_stores"], run["has_states"] = bool(equations.storage.stores), len(equations.states) > 0
        run["has_massless"] = len(stepper.massless) > 0
        run["may_kink"] = bool(equations.sources) or any(block.varies for block in equations.branches)
        run["needs_positive_pivots"] = not equations.has_feedback
        run["may_be_explicit"] = may_be_explicit and not len(stepper.massless)
        run["method"] = layout.EXPLICIT if run["may_be_explicit"] else layout.IMPLICIT
        run["keeps_factors"] = self._pattern.operations > 30 * self._effort
        run["cost_ratio"] = 2.5 + 2 * len(machine.factors) / self._effort
        run["length"] = run["opening"] = math.inf
        run["contraction"] = run["patience"] = 1
        machine.work[layout.WEIGHTS] = 1.0
        machine.capacity[:] = machine.mass

    def place(self, machine: Machine, state: State) -> None:
        """Put a machine in a state."""
        n = self.equations.free
        machine.work[layout.NOW, :n] = self.equations.storage.scaled_enthalpy(state.theta)[:n]
        machine.work[layout.THETA_BEFORE, : len(state.theta)] = state.theta
        machine.on[:] = state.on
        machine.looks[-1] = machine.stages[1:] = 0.0


def farthest_stored(equations: Equations, theta: np.ndarray) -> float:
    """The largest |θ| at which a capacity varies."""
    return max((np.abs(theta[store.points]).max() for store in equations.storage.stores), default=0.0)


def _span(result: Traced) -> slice:
    first = int(result.at[0]) if result.size else 0
    return slice(first, first + result.size)


def _edges(equations: Equations) -> np.ndarray:
    if (holds := equations.holds) is None:
        return np.zeros(0, layout.EDGE)
    edges = np.zeros(len(holds.modes), layout.EDGE)
    edges["sign"], edges["conductance"], edges["jumped_at"] = holds.signs, holds.conductances, np.nan
    edges["slot"], edges["point"], edges["partner"] = holds.slots, holds.points, holds.partners()
    edges["is_limited"] = [mode.limit is not None for mode in holds.modes]
    return edges
