"""What Python and the kernel share: the codes, and the arrays that hold a model and a run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# An instruction does `to = a ∘ b` for a run of operands. A comparison gives 1 or 0.
ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, ABSOLUTE, SQRT, EXP = range(9)
DOT = 9  # to = Σ a b, over the neighbouring operands that share their `to`
SEARCH = 10  # how many rows of the sorted table at b are ≤ a. A table begins with its length
TAKE = 11  # the register that lies a places after b
KEEP = 12  # a where b is not zero, and otherwise 0
POWER, LOG, LOG10, LOG1P, EXPM1, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH = range(13, 27)
SIGN, FLOOR, LESS, AT_MOST, EQUAL = range(27, 32)

# The programs. The first rows of the code say where each one's instructions lie.
PIECE = 0  # all that stays the same until the next break or switch
RATES = 1
REVIEW = 2  # the fixed points and `Machine.review`, just after RATES
JACOBIAN = 3
CONDITIONS = 4
INPUTS = 5  # the fixed points and the inputs
PROGRAMS = 6

TIME, WITHIN, MARGIN = range(3)  # the first registers

AT_BREAK, AT_SWITCH, STEPPING, FINISHED = range(4)  # the phases of a run
EXPLICIT, IMPLICIT = range(2)

# The rows of `Machine.work`. All are scaled enthalpies or their changes, unless they are named for θ.
NOW, TRIAL, KNOWN, CHANGE, BEND, FIRST, FIRST_THETA, THETA_BEFORE, THETA_AFTER = range(9)
WEIGHTS, FACTORED_CAPACITY, SCRATCH, ZERO = range(9, 13)
WORK_ROWS = 13
STAGES = 7
LOOKS = 16  # intervals into which a step is cut, again and again, to find a switch


def _record(floats: str = "", integers: str = "") -> np.dtype:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


INSTRUCTION = np.dtype([("operation", "u4"), ("first", "u4"), ("last", "u4")])
OPERANDS = np.dtype([("to", "u4"), ("a", "u4"), ("b", "u4")])
POINT = _record("scale peak rounding rate", "is_state is_radiating first last row")  # the last three: its cubics
CUBIC = _record("theta width low high c1 c2 c3")  # the scaled enthalpy, from `low` at `theta` to `high`
THERMOSTAT = _record("rest_off rest_on", "slot")
EDGE = _record("sign conductance before added jumped_at", "slot point partner is_limited")
FLIP = _record("time", "slot")
ROW = np.dtype([("point", "u4"), ("first", "u4"), ("diagonal", "u4"), ("last", "u4")])
RUN = _record(
    # Settings; the place in the run; the control of the step; the control of Newton's method; the choice of method.
    "rtol floor kelvin cost_ratio "
    "origin elapsed span "
    "change length opening regime "
    "contraction factored_length "
    "window_time fastest_rate",
    "has_stores has_massless has_states may_kink may_be_explicit keeps_factors needs_positive_pivots "
    "piece phase is_landing steps flips "
    "has_begun has_jumped "
    "wary "
    "method window_steps stiff_steps patience waited",
)


class Machine(NamedTuple):
    """A model, and the state of a run. The second group are views of the registers."""

    code: np.ndarray
    operands: np.ndarray
    registers: np.ndarray

    theta: np.ndarray  # of the free points
    capacity: np.ndarray
    on: np.ndarray
    ready: np.ndarray  # when each switch may next flip
    rates: np.ndarray  # the heat into each free point, and then `Equations.powers`
    fixed: np.ndarray  # θ of the fixed points, and then the inputs
    review: np.ndarray  # the number of faults, which Python must look into; and `Tape.regime`
    jacobian: np.ndarray  # in the pattern of the factors
    conditions: np.ndarray  # `Switches.overshoot`, and then the edges of the bands

    run: np.ndarray  # one RUN
    mass: np.ndarray
    points: np.ndarray
    thermostats: np.ndarray
    edges: np.ndarray
    cubics: np.ndarray
    sensed: np.ndarray  # the points that the conditions read
    rows: np.ndarray  # of the factors, in the order of elimination
    columns: np.ndarray
    factors: np.ndarray
    work: np.ndarray
    stages: np.ndarray  # for each stage, the derivatives and then the powers
    looks: np.ndarray  # the conditions along a step; in the last row, 1 for those that are due


class Log(NamedTuple):
    """Room for some steps, laid out as in `Steps`, and for the thermostats' flips."""

    times: np.ndarray  # start, length, within
    on: np.ndarray
    thetas: np.ndarray
    polynomials: np.ndarray  # of the free points' scaled enthalpies, and of the fixed points' chords
    energies: np.ndarray
    totals: np.ndarray  # the energies so far
    flips: np.ndarray
