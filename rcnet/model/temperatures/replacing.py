"""Values from outside a model, such as a sweep's, a bound or a target, read as the model's own are."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from rcnet.core.errors import ModelError, warn
from rcnet.expr.algebra import Expr, Value, names_in, walk
from rcnet.expr.parser import Quantity, to_text
from rcnet.expr.unit_parser import Unit
from rcnet.expr.units import kelvin_offset, unit_name
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import Scope, as_tree
from rcnet.model.temperatures.settling import respellings, weigh
from rcnet.model.temperatures.weights import as_difference
from rcnet.model.typed_values import DEFINITION, Use, uses_in

if TYPE_CHECKING:
    from rcnet.model.reading import Model


def is_in_degrees(typed: Any) -> bool:
    """Whether a value is one quantity in K, °C or °F, and so could be a temperature or a difference."""
    quantity = _quantity(typed)
    return quantity is not None and quantity.unit.zero is not None


class Outside(Scope):
    """The scope of values that are given to the parameters of a model which has been read."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.parameters, model.temperature_unit, model.materials, declarations=model.declarations)
        self.model = model
        self._slots: dict[tuple[str, Unit], Slot] = {}

    def slot_for(self, name: str, typed: Any) -> Slot:
        """Whether a quantity in degrees is a temperature or a difference, as the value of a parameter."""
        unit = as_tree(typed).unit
        if (name, unit) not in self._slots:
            is_temperature = float(unit.zero) == self.offset or self._is_temperature(name, typed)
            self._slots[name, unit] = Slot(TEMPERATURE if is_temperature else "K", "any")
        return self._slots[name, unit]

    def _is_temperature(self, name: str, typed: Any) -> bool:
        present = _quantity(self.parameters.get(name))
        if present is not None and present.unit.zero is None:
            return False
        trial = self.model.with_parameters({name: typed})
        weights = weigh(uses_in(trial), trial.parameters, self.offset)
        degrees = weights.sums.degrees.get(name)
        if degrees is None or degrees.weight != 1:
            return degrees is None or degrees.weight is None
        if not any(degrees in found.terms for found in weights.in_kelvin):
            return True
        if degrees.zero:
            raise ModelError(f"the model takes {name!r} in kelvin. Give it a value in degC there, or in K here.")
        return False


def in_kind(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """New values for a model as it was typed. A bare one keeps the unit that told what kind of degrees it is."""
    values = dict(values)
    bare = {name: value for name, value in values.items() if isinstance(value, Real) and math.isfinite(value)}
    offset = kelvin_offset(model.temperature_unit)
    differences: set[str] = set()
    if names := [name for name in bare if is_in_degrees(model.parameters.get(name))]:
        weights = weigh(uses_in(model), model.parameters, offset)
        differences = {name for name, degrees in weights.sums.degrees.items() if degrees.weight == 0}
        for name in names if respellings(weights) else ():
            unit = "delta_degC" if name in differences else model.temperature_unit
            values[name] = f"{to_text(float(bare[name]))} {unit}"
    for name in bare.keys() - differences:
        warn_of_bare_number(name, model.parameters.get(name), float(bare[name]), offset)
    return values


def warn_of_bare_number(name: str, old: Any, value: float, offset: float) -> None:
    """Warn where a bare number, which is SI, seems to be meant in the unit of the value that it replaces."""
    quantity = _quantity(old)
    if quantity is None:
        return
    unit, magnitude = quantity.unit, float(quantity.magnitude)
    if unit.zero is not None:
        present = magnitude * float(unit.factor) + float(unit.zero) - offset
        is_odd = abs(present - magnitude) > 200 and abs(value - magnitude) < abs(value - present) / 2
        si = "°C" if offset else "K"
    else:
        is_far = not 0.02 < unit.factor < 50
        is_odd = is_far and magnitude != 0 and 1 / 3 < value / magnitude < 3
        si = unit_name(unit.dimension)
    if is_odd:
        typed = quantity.text.partition(" ")[2]
        warn(f"{name!r} was {quantity.text}, and a bare {value:g} is {value:g} {si}. For {typed}, add the unit.")


def check_argument(scope: Scope, tree: Expr, slot: Slot) -> None:
    """Refuse an argument of an analysis whose degrees the scope would misread."""
    uses = [Use((), tree, slot, tree)]
    for name in sorted(names_in(tree)):
        if quantity := _quantity(scope.parameters.get(name)):
            uses.append(Use(("parameters", name), quantity, DEFINITION, quantity))
    if not any(isinstance(part, Quantity) and part.unit.zero for use in uses for part in walk(use.tree)):
        return
    weights = weigh(uses, scope.parameters, scope.offset)
    for degrees in weights.sums.found[-1].terms if weights.sums.found else ():
        if degrees.zero and degrees.weight == 0 and weights.matters(degrees):
            raise ModelError(f"{degrees.name!r} is a difference here. Write it as {as_difference(degrees)!r}.")


def _quantity(typed: Any) -> Quantity | None:
    if not isinstance(typed, str | Quantity) and not isinstance(getattr(typed, "magnitude", None), Real):
        return None
    try:
        tree: Value = as_tree(typed)
    except ModelError:
        return None
    return tree if isinstance(tree, Quantity) else None
