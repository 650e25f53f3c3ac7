"""Digests of what a run depends on, which stay the same from one process and machine to the next."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from rcnet.design.sweeps.job import Job
from rcnet.design.sweeps.parcel import files_of, with_files
from rcnet.model.algebra import Expr, Leaf, Name, is_sympy
from rcnet.model.expressions import Quantity
from rcnet.model.records import Record


def fingerprint(job: Job) -> dict[str, str]:
    """Titles, comments, studies and the places of files do not count."""
    files = files_of(job)
    job = with_files(job, lambda file: str(list(files).index(file)))
    model, cases = job.model, job.cases
    sections = ("nodes", "edges", "bodies", "probes", "enclosures", "parameters", "materials", "initial")
    parts = {
        "model": [model.temperature_unit, *(getattr(model, section) for section in sections)],
        "tables": list(files.values()),
        "cases": [[unknown.name for unknown in cases.varied], cases.values, cases.variants, cases.names],
        "analysis": [job.analysis, {name: value for name, value in job.options.items() if value is not None}],
    }
    digests = {}
    for name, part in parts.items():
        digest = hashlib.sha256()
        for token in _tokens(part, ()):
            data = token if isinstance(token, bytes) else token.encode(errors="backslashreplace")
            digest.update(b"%d:" % len(data) + data)
        digests[name] = digest.hexdigest()[:32]
    return digests


def _tokens(value: Any, above: tuple[int, ...]) -> Iterator[str | bytes]:
    if isinstance(value, bytes | str):
        yield value
    elif isinstance(value, Real):
        yield repr(float(value))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        yield str(value.shape)
        yield value.astype("<f8").tobytes()
    elif id(value) in above:  # a function that refers to itself
        yield "again"
    else:
        kind, parts = _opened(value)
        yield f"{kind}({len(parts)}"
        for part in parts:
            yield from _tokens(part, (*above, id(value)))


def _opened(value: Any) -> tuple[str, list[Any]]:
    """The kind of a compound value, and its parts."""
    if isinstance(value, Record):
        own = [] if _is_ours(type(value)) else [f for f in vars(type(value)).values() if _is_written(f)]
        return getattr(value, "key", None) or "record", [value.to_mapping(), *own]
    if isinstance(value, Mapping):
        return "mapping", sorted(([repr(key), part] for key, part in value.items()), key=lambda pair: pair[0])
    if isinstance(value, list | tuple | range | np.ndarray):
        return "list", list(value)
    if isinstance(value, Name | Quantity):
        return "leaf", [value.name if isinstance(value, Name) else value.text]
    if isinstance(value, Expr) and not isinstance(value, Leaf):
        return value.function.name, list(value.args)
    if isinstance(value, partial):
        return "partial", [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType):
        if _is_ours(value):
            return "function", [value.__name__]
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers = [part for part in used if isinstance(part, Real | str)]
        return "code", [value.__code__, value.__defaults__, held, numbers]
    if isinstance(value, CodeType):
        return "code", [value.co_code, value.co_names, value.co_consts]
    if hasattr(value, "magnitude"):
        return "quantity", [value.magnitude, str(value.units)]
    if hasattr(value, "to_dict") and not isinstance(value, type):
        return "result", [value.to_dict()]
    if value is None or is_sympy(value) or isinstance(value, os.PathLike):
        return "text", [str(value)]
    text = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    return "object", [type(value).__name__ if " at 0x" in text else text]


def _is_ours(definition: Any) -> bool:
    return str(definition.__module__).startswith("rcnet.")


def _is_written(member: Any) -> bool:
    """Whether a member of a class is a method that the user wrote, such as the law of a link."""
    return isinstance(member, FunctionType) and not member.__name__.startswith("__")
