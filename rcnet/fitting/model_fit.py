"""Fitting a model's parameters to a log."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from rcnet.analysis.questions import Run, Trials
from rcnet.analysis.unknowns import listed, with_values
from rcnet.core import progress
from rcnet.core.display import label, number
from rcnet.core.errors import ModelError, SolveError, warn
from rcnet.core.results import Readings
from rcnet.expr.algebra import Value
from rcnet.expr.units import ZERO_CELSIUS
from rcnet.fitting.clock import lined_up, warn_if_tables_end
from rcnet.fitting.fit_result import Curve, FitResult, rms_of
from rcnet.fitting.least_squares import Descent, Problem, persistence, search, settle
from rcnet.fitting.measurements import Measured, Window, measured_columns, modelled
from rcnet.fitting.uncertainty import uncertainty
from rcnet.fitting.variables import Variables
from rcnet.model.reading import located, read

# The step for differences, and the relative error of a run: without time steps, and with them.
_MANY_TIMES = 2000  # with so long a log, runs are worth a thread each
_EXACT, _STEPPED = (1e-4, 1e-9), (1e-3, 1e-6)


def fit(
    net: nx.Graph,
    data: Any,
    match: Mapping[Hashable, str | int],
    parameters: str | Iterable[Any],
    *,
    bounds: Mapping[Any, Any] | None = None,
    hold_out: Value = None,
    since: Value = None,
    until: Value = None,
    units: Mapping[Hashable, str] | None = None,
    **settings: Any,
) -> FitResult:
    """Find the parameters with which a model follows measurements best, by least squares.

    Parameters
    ----------
    net : networkx graph
    data : path, DataTable, pandas frame or mapping of columns
        The log. ``settings`` are those of `read_table`, such as ``time``.
    match : mapping
        The column for each node, probe, link or surface that was measured.
    parameters : str or sequence of str
        The unknowns, whose values in the model are first guesses. Besides parameters, ``"initial"``, a node's
        ``"chip.T0"``, ``.C``, ``.Q`` or ``.T``, and a link's ``"bond.R"``, ``.G`` or ``.GR``.
    bounds : mapping, optional
        (lowest, highest) by name. None leaves a side as it is: what is positive by nature stays positive.
    hold_out : Value, optional
        The end of the log that is only predicted: a share, such as 0.2, or a time, such as ``"2 h"``.
    since, until : Value, optional
        Rows outside these times of the model, s, are ignored. The run still starts at 0.
    units : mapping, optional
        The unit of a matched name's column; by default the header's, or else the model's scale or W.

    Returns
    -------
    FitResult
        The ``parameters`` (SI) with their ``standard_errors``, the ``rms`` error in K, and the fitted ``network``.

    Examples
    --------
    >>> import numpy as np, rcnet as rc
    >>> net = rc.Network(parameters={"R": 100, "C": 1}, temperature_unit="degC")
    >>> net.add_nodes_from([("air", {"T": 20}), ("block", {"C": "C", "Q": 5})])
    >>> _ = net.add_edge("block", "air", R="R")
    >>> time = np.arange(0, 600, 10)
    >>> log = {"time": time, "T": 20 + 10 * (1 - np.exp(-time / 160))}
    >>> [round(value, 4) for value in rc.fit(net, log, {"block": "T"}, ["R", "C"]).parameters.values()]
    [2.0, 80.0]
    """
    if not isinstance(match, Mapping) or not match:
        raise ModelError("`match` gives the column for each measured name, as in {'chip': 'T1'}. Give at least one.")
    for key, value in (("bounds", bounds), ("units", units)):
        if not isinstance(value, Mapping | None):
            raise ModelError(f"`{key}` maps names to their {key}, but is {value!r:.60}.")
    notes: list[str] = []
    with located(read(net).lines):
        net, log, time = lined_up(net, data, settings, notes)
        variables = Variables(net, [str(name) for name in listed(parameters)], bounds or {})
        window = Window.of(time, since, until, hold_out, variables.model.scope())
        if since is None and (early := np.count_nonzero(time < 0)):
            notes.append(f"{early:,} row(s) before the model's start are left out.")
        warn_if_tables_end(net, window.until)
        first = _first_run(variables, window.split)
        columns = measured_columns(log, time, match, units or {}, window, first, settings.get("missing") == "skip")
        variables.start_from(_first_readings(columns))
        return _Fit(variables, columns, first.method == "modal", notes).result(list(match))


def with_fitted(net: nx.Graph, result: FitResult, data: Any, settings: Mapping[str, Any]) -> Any:
    """Another form of the model that was fitted, such as the sketch of a mesh, with the values that were found."""
    net = lined_up(net, data, settings, [])[0]
    return Variables(net, list(result.parameters), {}).network(list(result.parameters.values()))


def _first_run(variables: Variables, end: float) -> Any:
    """A run at or near the first guess, which shows the model's faults and its names."""
    trials = Trials(variables.model, variables.unknowns, Run(until=end, options={"at": [end]}))
    count = len(variables.each)
    for x in [np.zeros(count), *np.random.default_rng(0).uniform(-5, 5, (10, count))]:
        if (result := trials(variables.values(x))) is not None:
            return result
    raise trials.failure or SolveError("the model has no solution near the first guess. Improve the guess.")


def _first_readings(columns: Sequence[Measured]) -> dict[str, float]:
    found = {f"{label(c.output.name)}.T0": float(c.values[0]) for c in columns if c.output.is_temperature}
    return found | ({"initial": float(np.mean(list(found.values())))} if found else {})


class _Fit:
    def __init__(self, variables: Variables, columns: list[Measured], exact: bool, notes: list[str]) -> None:
        self.variables, self.columns, self.notes = variables, columns, notes
        self.step, self.accuracy = _EXACT if exact else _STEPPED
        times = np.unique(np.concatenate([column.time[column.fitted] for column in columns]))
        self.measured = np.concatenate([column.values[column.fitted] for column in columns])
        if len(self.measured) <= len(variables.each) or not times[-1]:
            raise ModelError(
                f"{len(self.measured)} measured value(s) cannot settle {len(variables.each)} parameter(s) and "
                "their errors. Use more rows, or fit fewer parameters."
            )
        self.trials = Trials(variables.model, variables.unknowns, Run(until=times[-1], options={"at": times}))
        self.is_heavy = not exact and len(times) >= _MANY_TIMES
        self.is_heat = np.concatenate([np.full(c.fitted.sum(), not c.output.is_temperature) for c in columns])

    def _problem(self, sizes: np.ndarray) -> Problem:
        """Least squares with each kind of residual, K or W, in units of its entry in ``sizes``."""

        def residuals(x: np.ndarray) -> np.ndarray | None:
            if (result := self.trials(self.variables.values(x))) is None:
                return None
            parts = zip(modelled(self.columns, result), self.columns, strict=True)
            residuals = (np.concatenate([values[column.fitted] for values, column in parts]) - self.measured) / sizes
            return residuals if (abs(residuals) < 1e100).all() else None

        low, high = np.array([variable.box for variable in self.variables.each]).T
        noise = self.accuracy * float(np.linalg.norm(self._spans() / sizes))
        swings = np.concatenate([c.values[c.fitted] - c.values[c.fitted].mean() for c in self.columns])
        return Problem(residuals, low, high, self.step, noise, float(np.linalg.norm(swings / sizes)), self.is_heavy)

    def _by_kind(self, values: np.ndarray, size: Any) -> np.ndarray:
        sizes = [size(values[rows]) if rows.any() else 1.0 for rows in (self.is_heat, ~self.is_heat)]
        return np.where(self.is_heat, *sizes)

    def _spans(self) -> np.ndarray:
        return self._by_kind(self.measured, lambda values: max(np.ptp(values), 0.01 * abs(values).max()) or 1.0)

    def _solve(self) -> tuple[Problem, Descent, list[Descent]]:
        sizes = self._spans()
        problem = self._problem(sizes)
        if (found := search(problem)) is None:
            raise self.trials.failure or SolveError("the model has no solution within the bounds. Widen them.")
        best, rivals = found
        # Kelvins and watts cannot be added, so each kind is weighted by its own scatter.
        for _ in range(3 if self.is_heat.any() and not self.is_heat.all() else 0):
            scatter = self._by_kind(best.residuals * sizes, lambda residuals: np.sqrt(np.mean(residuals**2)))
            scaled, sizes = best.residuals * sizes, np.maximum(scatter, 1e-5 * self._spans())
            problem = self._problem(sizes)
            best = settle(problem, replace(best, residuals=scaled / sizes))
        return problem, best, rivals

    def result(self, keys: list[Hashable]) -> FitResult:
        problem, best, rivals = self._solve()
        variables = self.variables
        names, values = [variable.name for variable in variables.each], variables.values(best.x)
        known = uncertainty(problem, best, variables.each)
        times = np.unique(np.concatenate([column.time for column in self.columns]))
        with progress.listening(None):
            run = Run(until=times[-1], options={"at": times})(with_values(variables.model, variables.unknowns, values))
        curves = {
            key: Curve(column.time, column.values, model, column.fitted, column.output.unit)
            for key, column, model in zip(keys, self.columns, modelled(self.columns, run), strict=True)
        }
        findings = known.findings or self._other_answer(best, rivals, known.errors)
        if best.misfit > 100 * problem.noise:
            self._review(curves, best)
            if any(run.switches.values()):
                warn(
                    "a thermostat's cycles give a fit many false minima, and this may be one. Check the plot, "
                    "or drive the heater from a table of its logged state."
                )
        return FitResult(
            parameters=Readings(dict(zip(names, values, strict=True))),
            standard_errors=Readings(dict(zip(names, known.errors.tolist(), strict=True))),
            units=Readings({variable.name: variable.unknown.unit for variable in variables.each}),
            correlations=Readings(
                {
                    name: Readings(dict(zip(names, row, strict=True)))
                    for name, row in zip(names, known.correlations.tolist(), strict=True)
                }
            ),
            undetermined=tuple(findings),
            notes=tuple(self.notes),
            curves=Readings(curves),
            network=variables.network(values),
        )

    def _other_answer(self, best: Descent, rivals: list[Descent], errors: np.ndarray) -> list[str]:
        values = np.array(self.variables.values(best.x))
        for rival in rivals:
            others = np.array(self.variables.values(rival.x))
            if (apart := (abs(others - values) > 5 * errors) & (abs(rival.x - best.x) > 0.05)).any():
                pairs = (f"{self.variables.each[k].name} = {number(others[k], 4)}" for k in np.flatnonzero(apart))
                return [f"Other values fit as well: {', '.join(pairs)}. Give bounds to choose between them."]
        return []

    def _review(self, curves: Mapping[Hashable, Curve], best: Descent) -> None:
        """Say what the residuals reveal about the model."""
        count, alike = len(best.residuals), persistence(best.residuals)
        if count >= 20 and alike > 0.5:
            factor = math.sqrt(min((1 + alike) / (1 - alike), count))
            self.notes.append(
                "The residuals follow a pattern, so the model misses something, and the true uncertainty may be "
                f"{factor:.0f} times the standard errors or more."
            )
        for column, (name, curve) in zip(self.columns, curves.items(), strict=True):
            error, start = rms_of([curve]) or 0.0, float(curve.residuals[0])
            if column.output.is_temperature and abs(abs(start) - ZERO_CELSIUS) < 30:
                warn(f"{name!r} and its column seem to be on different scales, K and °C. State the column's unit.")
            elif error > 1.2 * np.std(curve.measured) and error > 1e-3 * abs(curve.measured).max():
                warn(f"the model does not follow {name!r}. Check the column, its unit and sign, and the model.")
            elif column.output.is_temperature and curve.time[0] == 0 and abs(start) > 3.5 * error:
                self.notes.append(
                    f"{name!r} starts {number(abs(start), 3)} K from its first reading. Give or fit its T0."
                )
