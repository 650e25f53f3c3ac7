"""Digests of what a run depends on, which stay the same from one process and machine to the next."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from rcnet.expr.algebra import Expr
from rcnet.expr.parser import to_text
from rcnet.model.plain_links import BulkEdges
from rcnet.model.reading import Edge, Model
from rcnet.model.records import Record
from rcnet.sweeps.job import Job
from rcnet.sweeps.serialised_job import files_of, with_files

_SECTIONS = (
    "temperature_unit",
    "nodes",
    "edges",
    "bodies",
    "probes",
    "enclosures",
    "parameters",
    "materials",
    "initial",
)
# These count only where a model uses them, so that its digest stays what it was before they existed.
_LATER_SECTIONS = ("limits", "states", "outputs")


def fingerprint(job: Job) -> dict[str, str]:
    """Titles, comments, studies and the places of files do not count. Order does, as it can matter."""
    files = files_of(job)
    job = with_files(job, lambda file: str(list(files).index(file)))
    cases = job.cases
    parts = {
        "model": [*(getattr(job.model, section) for section in _SECTIONS), *_later_sections(job.model)],
        "tables": list(files.values()),
        "cases": [[unknown.name for unknown in cases.varied], cases.values, cases.variants, cases.names],
        "analysis": [job.analysis, sorted(job.options.items()), job.tolerance],
    }
    digests = {}
    for name, part in parts.items():
        digest = hashlib.sha256()
        for token in _tokens(part):
            data = token if isinstance(token, bytes) else token.encode(errors="backslashreplace")
            digest.update(b"%d:" % len(data) + data)
        digests[name] = digest.hexdigest()[:32]
    return digests


def _later_sections(model: Model) -> list[tuple[str, Any]]:
    return [(section, items) for section in _LATER_SECTIONS if (items := getattr(model, section))]


def _tokens(value: Any) -> Iterator[str | bytes]:
    if isinstance(value, bytes | str):
        yield value
    elif isinstance(value, Real):
        yield repr(float(value))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        yield str(value.shape)
        yield value.astype("<f8").tobytes()
    else:
        kind, parts = _opened(value)
        yield f"{kind}({len(parts)}"
        for part in parts:
            yield from _tokens(part)


def _opened(value: Any) -> tuple[str, list[Any]]:
    """The kind of a compound value, and its parts."""
    if isinstance(value, Record):
        return getattr(value, "key", None) or "record", [*sorted(value.to_mapping().items()), *_own_laws(type(value))]
    if isinstance(value, Edge):  # its later fields count only where it has them
        return "list", [*value[:5], *value.scales.items()]
    if isinstance(value, Mapping):
        return "mapping", list(value.items())
    if isinstance(value, list | tuple | range | np.ndarray | BulkEdges):
        return "list", list(value)
    if isinstance(value, Expr):
        return "text", [to_text(value)]
    if isinstance(value, CodeType):
        return "code", [value.co_code, value.co_names, value.co_consts]
    if hasattr(value, "magnitude"):
        return "quantity", [value.magnitude, str(value.units)]
    if hasattr(value, "to_dict"):
        return "result", [value.to_dict()]
    return "text", [str(value)]


def _own_laws(kind: type) -> list[CodeType]:
    """The methods of a link or signal that the user wrote."""
    return [
        member.__code__
        for base in kind.__mro__
        if not base.__module__.startswith("rcnet.")
        for name, member in vars(base).items()
        if isinstance(member, FunctionType) and not name.startswith("__")
    ]
