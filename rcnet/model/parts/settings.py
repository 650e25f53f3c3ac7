"""Giving a value to one parameter, or to the same parameter of every copy.

A value that the copies share is the parameter ``row.R``, and each ``row[i].R`` is defined as that. So a
formula has one symbol for it, and a sweep or a fit one unknown.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from rcnet.core.copies import copies_of, indices_in
from rcnet.core.errors import ModelError, suggest
from rcnet.model.parts.renaming import INDEX, NameSpace, Renaming


def shared_name(name: str) -> str:
    """``row.R`` for ``row[*].R``."""
    return name.replace("[*]", "")


def standing_for(name: str, known: Collection[str]) -> str | None:
    """The parameter that a name reads as: itself, or for several copies their shared one or the first."""
    if name in known:
        return name
    if not (copies := copies_of(name, known)):
        return None
    return shared_name(name) if shared_name(name) in known else copies[0]


def require_parameter(name: str, known: Collection[str], holder: str = "the model") -> None:
    if standing_for(name, known) is None:
        raise ModelError(f"{name!r} is not a parameter of {holder}. {suggest(name, known)}")


def with_settings(parameters: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with new values. A setting for one copy wins over one for all."""
    changed = dict(parameters)
    for name in sorted(values, key=lambda name: shared_name(name).count("[")):
        assign(changed, name, values[name])
    return changed


def assign(parameters: dict[str, Any], name: str, value: Any) -> None:
    """Set a parameter or all of its copies. A list, a tolerance or an expression in ``i`` gives each its own."""
    copies = copies_of(name, parameters) if "." in name else []
    if not copies:
        parameters[name] = value
        return
    shared, space = shared_name(name), NameSpace()
    counts = INDEX not in parameters
    if not isinstance(value, list | tuple) and Renaming(space, "", 1 if counts else None).is_common(value):
        is_in_use = any(isinstance(typed, str) and typed == name for typed in parameters.values())
        parameters[shared] = value
        if not is_in_use:
            parameters.update(dict.fromkeys(copies, shared))
        return
    places = {copy: indices_in(copy, name) for copy in copies}
    depth = max(map(len, places.values()))
    sizes = [max(at[level] for at in places.values() if len(at) == depth) for level in range(depth)]
    parameters.pop(shared, None)
    for copy, indices in places.items():
        if len(indices) < depth:  # shared by some of the copies
            del parameters[copy]
            continue
        own = value
        for index, count in zip(indices, sizes, strict=True):
            own = of_copy(own, index, count)
        parameters[copy] = Renaming(space, "", indices[0] if counts else None).value(own)


def of_copy(value: Any, index: int, count: int) -> Any:
    """One copy's entry in a list, or the value that is given for all."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != count:
        raise ModelError(f"the list has {len(value):,} values for {count:,} copies. Give one for each, or one for all.")
    return value[index - 1]
