"""Drawing cases from the tolerances of a model."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from rcnet.analysis.unknowns import Unknown, unknowns
from rcnet.core import limits
from rcnet.core.display import degrees, label
from rcnet.core.errors import ModelError, suggest
from rcnet.expr.algebra import Expr, Name
from rcnet.expr.dimensions import Measured
from rcnet.expr.parser import IDENTIFIER
from rcnet.model.reading import Model
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import Scope
from rcnet.model.signals.standard import Signal
from rcnet.model.signals.tolerances import Tolerance
from rcnet.sweeps.cases import Cases, Variant, require_count
from rcnet.sweeps.rewriting import ItemPath, with_signals

SAMPLERS = ("sobol", "halton", "latin", "random")


def draw(model: Model, samples: Any, seed: Any, sampler: str) -> tuple[Model, Cases]:
    """The model with a parameter for each tolerance, and the drawn values of those parameters."""
    for name, value, least in (("samples", samples, 2), ("seed", seed, 0)):
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
            raise ModelError(f"`{name}` is {value!r:.60}. Give a whole number from {least} up.")
    if sampler not in SAMPLERS:
        raise ModelError(f"{sampler!r:.60} is not a sampler. {suggest(sampler, SAMPLERS)}")
    require_count(samples)
    model, slots = _named(model)
    names = [name for name, typed in model.parameters.items() if isinstance(typed, Tolerance)]
    if not names:
        raise ModelError(
            "the model has no tolerances. Give a parameter one, such as k: {normal: {mean: 30 W/m/K, sd: 5 %}}."
        )
    if len(names) > limits.TOLERANCES or samples * len(names) > limits.OUTPUT_VALUES:
        raise ModelError(
            f"{samples:,} samples of {len(names):,} tolerances pass the limit of {limits.TOLERANCES:,} "
            f"tolerances and {limits.OUTPUT_VALUES:,} values. Ask for fewer."
        )
    shares = _shares(sampler, int(samples), len(names), int(seed))
    scope = _Drawing(model, dict(zip(names, shares.T, strict=True)), slots)
    with np.errstate(all="ignore"):
        values = np.column_stack([scope.parameter(name).value for name in names])
    declared = {unknown.name: unknown for unknown in unknowns(model, [n for n in names if n not in slots])}
    varied = [declared.get(name) or _in_place(name, slots[name], model) for name in names]
    return model, Cases(varied, values, [Variant(tuple(range(len(names))), {})], np.zeros(samples, int))


def _named(model: Model) -> tuple[Model, dict[str, Slot]]:
    """Make a parameter, such as ``foam_R``, of each tolerance that is written in place."""
    found: dict[str, Tolerance] = {}
    slots: dict[str, Slot] = {}
    names: dict[ItemPath, str] = {}

    def hoist(signal: Signal, path: ItemPath, slot: Slot) -> Any:
        if not isinstance(signal, Tolerance) or (path[0] == "parameters" and len(path) == 2):
            return signal
        if path not in names:
            name = re.sub(r"\W+", "_", "_".join(map(label, path[1:] or path)))
            name = name if re.fullmatch(IDENTIFIER, name) else "of_" + re.sub(r"[^a-zA-Z0-9]", "_", name)
            while name in found or name in model.parameters:
                name += "_"
            names[path], found[name], slots[name] = name, signal, Slot(slot.unit, "any")
        return Name(names[path])

    return with_signals(model, hoist).with_parameters(found), slots


def _in_place(name: str, slot: Slot, model: Model) -> Unknown:
    is_temperature = slot.unit == TEMPERATURE
    unit = degrees(model.temperature_unit) if is_temperature else slot.unit or ""
    return Unknown(name, unit, -math.inf, math.inf, 0.0, is_temperature=is_temperature)


def _shares(sampler: str, samples: int, count: int, seed: int) -> np.ndarray:
    """Points in the open unit cube."""
    generator = np.random.default_rng(seed)
    if sampler == "random":
        points = generator.random((samples, count))
    else:
        from scipy.stats import qmc

        engine = {"sobol": qmc.Sobol, "halton": qmc.Halton, "latin": qmc.LatinHypercube}[sampler]
        with warnings.catch_warnings():
            # Sobol points are best in powers of two, but still beat random ones at any count.
            warnings.filterwarnings("ignore", "The balance properties")
            points = engine(count, seed=generator).random(samples)
    return np.clip(points, 2.0**-32, 1 - 2.0**-32)


class _Drawing(Scope):
    """Reads each tolerance as its draws, so that one whose mean is another's value follows that."""

    def __init__(self, model: Model, shares: Mapping[Any, np.ndarray], slots: Mapping[Any, Slot]) -> None:
        super().__init__(model.parameters, model.temperature_unit, model.materials)
        self._shares, self._slots = shares, slots

    def measure(self, typed: Any, slot: Slot, owner: Hashable = None) -> Measured:
        if not isinstance(typed, Tolerance):
            return super().measure(typed, slot, owner)
        nominal, settings = typed.settings(self, self._slots.get(owner, slot))
        for setting in settings:
            if isinstance(setting, Expr):
                self.require_number(setting)
        return nominal._replace(value=typed.quantile(self._shares[owner], *settings))
