"""Naming a combination of parameters, such as R1 + R2 or h*A, from its gradient."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Combination:
    """Σ wᵢ xᵢ^power with whole weights; with a power of 0, the product Π xᵢ^wᵢ."""

    weights: np.ndarray
    power: int

    @property
    def is_plain_sum(self) -> bool:
        return self.power == 1 and set(self.weights) <= {0, 1}

    def value(self, x: np.ndarray) -> float:
        return float(self.weights @ x**self.power if self.power else np.prod(x**self.weights))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.weights * (self.power * x ** (self.power - 1) if self.power else self.value(x) / x)

    def text(self, names: Sequence[str]) -> str:
        terms = [(int(weight), name) for weight, name in zip(self.weights, names, strict=True) if weight]
        if not self.power:
            raised = [(weight, name if abs(weight) == 1 else f"{name}^{abs(weight)}") for weight, name in terms]
            return "".join(f"{'*' if w > 0 else '/'}{name}" for w, name in sorted(raised, key=lambda t: t[0] < 0))[1:]
        text = ""
        for weight, name in terms:
            size = abs(weight)
            term = f"{size}/{name}" if self.power < 0 else name if size == 1 else f"{size}*{name}"
            text += f" {'+' if weight > 0 else '-'} {term}"
        return text[3:]


def recognise(gradient: np.ndarray, x: np.ndarray) -> Combination | None:
    """The simplest sum, product or sum of reciprocals whose gradient at ``x`` points this way."""
    found = []
    for power in (1, 0, -1):
        ratios = gradient * x ** (1 - power)
        if not len(present := ratios[ratios != 0]):
            continue
        for least in (1, 2, 3):
            weights = ratios / abs(present).min() * np.sign(present[0]) * least
            if abs(weights).max() < 6.5 and abs(weights - weights.round()).max() < 2e-3:
                found.append(Combination(weights.round(), power))
    return min(found, key=lambda form: abs(form.weights).sum(), default=None)
