"""A temperature that no material survives is more often a slip of units than a result."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from rcnet.core.errors import warn
from rcnet.model.reading import Model
from rcnet.model.records import keyed_fields
from rcnet.system.assembly import Assembly

HOTTEST_SOLID = 5000  # K: above every melting point
_MOST_LINKS = 10_000  # that are searched for the cause


def warn_if_too_hot(assembly: Assembly, names: list[Hashable], highest: np.ndarray) -> None:
    """Warn of a temperature beyond all melting points and far beyond the model's own, and name the bare sizes."""
    offset = assembly.scope.offset
    if not len(highest) or not (kelvin := highest.max() + offset) > HOTTEST_SOLID:
        return
    given = [value for node in assembly.lumps.nodes.values() for value in (node.T, node.T0) if isinstance(value, float)]
    if kelvin < 2 * (max([assembly.equations.frame.reference, *given]) + offset):
        return
    sizes = sorted(_bare_sizes(assembly.model), reverse=True)[:2]
    remedy = "; ".join(text for _, text in sizes) + ". Add the unit" if sizes else "Check the units, and the loads"
    warn(f"{names[int(highest.argmax())]!r} reaches {kelvin:,.0f} K, at which nothing is solid. {remedy}.")


def _bare_sizes(model: Model) -> Iterator[tuple[float, str]]:
    """The lengths of a metre or more that have no unit, each with a remark on it."""
    for edge in model.edges[:_MOST_LINKS]:
        for key, field in keyed_fields(type(edge.link)).items():
            typed = getattr(edge.link, field.name)
            value = model.parameters.get(typed) if isinstance(typed, str) else typed
            is_length = getattr(field.metadata.get("slot"), "unit", None) == "m"
            if is_length and isinstance(value, int | float) and value >= 1:
                yield value, f"The {key} of link {edge.whole!r} is a bare {value:g}, which is {value:g} m"
