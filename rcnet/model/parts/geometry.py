"""The `geometry` of a placed part, laid over that of the model."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rcnet.core.errors import ModelError
from rcnet.model.joining import is_same
from rcnet.model.places.geometry import Geometry
from rcnet.model.scope import Scope

_BREADTHS = {"depth": "m", "area": "m^2", "length": "m"}


def merged(whole: Geometry | None, parts: Iterable[Geometry], scope: Scope) -> Geometry | None:
    """One geometry with the regions, surfaces and contacts of all. The first mesh and T0 that are given hold."""
    for part in parts:
        whole = part if whole is None else _both(whole, part, scope)
    return whole


def _both(whole: Geometry, part: Geometry, scope: Scope) -> Geometry:
    for key in ("coordinates", *_BREADTHS):
        first, second = getattr(whole, key), getattr(part, key)
        if first is not None and second is not None and not _agree(key, first, second, scope):
            raise ModelError(
                f"the part's geometry has the {key} {second}, and the model's {first}. All placed pieces lie in one "
                "space: give both the same."
            )
    fields = part.to_mapping() | whole.to_mapping()
    for key in ("regions", "surfaces", "sites", "links"):
        own = getattr(whole, key) or {}
        fields[key] = {**own, **{name: each for name, each in (getattr(part, key) or {}).items() if name not in own}}
    added = [contact for contact in part.contacts if not any(is_same(contact, own) for own in whole.contacts)]
    return Geometry.from_mapping(fields | {"contacts": [*whole.contacts, *added]})


def _agree(key: str, first: Any, second: Any, scope: Scope) -> bool:
    if key in _BREADTHS:
        with suppress(ModelError):
            return scope.number(first, _BREADTHS[key]) == scope.number(second, _BREADTHS[key])
    return is_same(first, second)
