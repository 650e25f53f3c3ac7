"""What a corrected sketch says of itself, as its ``calibration``."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import networkx as nx

from rcnet.core.display import label, number
from rcnet.expr.algebra import Value
from rcnet.model.places.amounts import as_typed
from rcnet.model.places.geometry import CALIBRATION
from rcnet.model.reading import Edge
from rcnet.model.scope import as_tree

_LEAST_KELVIN = 1e-4  # a smaller error is the rounding of the factors


def own_factor(graph: nx.Graph, edge: Edge) -> Value:
    """A link's factor without the part that `correct` put there; None if nothing is left."""
    calibration = graph.graph.get(CALIBRATION)
    factors = calibration.get("factors") if isinstance(calibration, Mapping) else None
    applied = factors.get(label(edge.name)) if isinstance(factors, Mapping) else None
    if not isinstance(applied, Real) or not float(applied) > 0 or edge.factor is None:
        return edge.factor
    own = as_typed(as_tree(edge.factor) / float(applied))
    return None if isinstance(own, float) and abs(own - 1) < 1e-9 else own


def statement(calibration: Mapping[str, Any]) -> list[str]:
    """The sentences in which a calibration is told."""
    values = ", ".join(f"{name} = {value}" for name, value in calibration["parameters"].items())
    lines = [f"Calibrated at {values}." if values else "Calibrated at the model's own values."]
    if calibration["nonlinear"]:
        lines.append("The model is nonlinear, so the factors hold near this working point only.")
    lines.append(
        f"Left in the steady state: {number(max(calibration['steady_error'], _LEAST_KELVIN), 2)} K at the nodes, and "
        f"{percent(calibration['response_error'])} of the response to any one source or boundary."
    )
    if (error := calibration.get("transient_error")) is not None:
        slowest = ", ".join(f"{key} {number(tau, 4)} s" for key, tau in calibration["time_constants"].items())
        lines.append(f"Left in time: {percent(error)} of the change after a step. Slowest time constant: {slowest}.")
    if missing := calibration.get("missing_link"):
        lines.append(
            f"The link that would help most is {number(missing['R'], 3)} K/W from {missing['from']!r} to "
            f"{missing['to']!r}. With it, {percent(missing['response_error'])} would be left."
        )
    else:
        lines.append("No further link would help in the steady state.")
    return lines


def percent(fraction: float) -> str:
    return f"{number(max(100 * fraction, 0.01), 2)} %"
