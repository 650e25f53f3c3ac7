"""The `studies` of a model file: reading them, and performing them one after another."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rcnet.core.errors import ModelError, RcnetError, RcnetWarning, inside, listing, suggest
from rcnet.io.model_file import load
from rcnet.model.network import Network, with_parameters
from rcnet.model.parts.settings import standing_for
from rcnet.model.reading import line_of
from rcnet.studies import KINDS, kind
from rcnet.studies.options import TEXT
from rcnet.studies.study import Outcome, Study

_BESIDE = ("title", "model")  # the keys that an entry may have beside its kind


class Entry(NamedTuple):
    """A study in a list. It is performed on the file ``model``, if there is one, and else on the list's own."""

    kind: str
    study: Study
    model: str | None = None


@dataclass(frozen=True)
class Performed:
    """A study of ``net`` with its ``outcome``, or else with the ``error`` that stopped it."""

    kind: str
    study: Study
    net: Network
    outcome: Outcome | None
    error: RcnetError | None
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        return self.study.title or self.study.heading

    def json_fields(self) -> dict[str, Any]:
        """The result stands as it is, so that a long history can be printed in pieces."""
        found = {"error": str(self.error)} if self.outcome is None else {"result": self.outcome.result}
        return {"kind": self.kind, "title": self.title, **found, "warnings": list(self.warnings)}


def listed(net: Network) -> list[Entry]:
    """The studies that a model lists, checked."""
    entries = []
    for place, typed in enumerate(net.graph.get("studies") or ()):
        with _blamed(net, place):
            name, settings = _kind_and_settings(typed)
            with inside("model"):
                other = typed.get("model") if isinstance(typed, Mapping) else None
                model = None if other is None else TEXT.read(other)
        with _blamed(net, place, name):
            entries.append(Entry(name, kind(name).from_mapping(settings), model))
    return entries


def perform_all(net: Network, values: Mapping[str, Any] | None = None, **overrides: Any) -> Iterator[Performed]:
    """Perform a model's studies, or sensible ones if it lists none. One that fails does not stop the rest.

    Parameters
    ----------
    values : mapping, optional
        Values that were set in ``net``. They are set too in the other models that have such parameters.
    **overrides
        Settings such as ``cells``, for each study that has them.
    """
    entries = listed(net)
    if not entries:
        from rcnet.studies.defaults import sensible

        entries = [Entry(*pair) for pair in sensible(net)]
    models: dict[str | None, Network] = {None: net}
    for place, (name, study, file) in enumerate(entries):
        changes = {key: value for key, value in overrides.items() if value is not None and hasattr(study, key)}
        if not study.is_numeric:
            changes.pop("mesh", None)
        study, outcome, failure = replace(study, **changes).with_set(values or {}), None, None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RcnetWarning)
            try:
                with _blamed(net, place, name):
                    if file is not None and file not in models:
                        models[file] = _other_model(file, values or {})
                    outcome = study.run(models[file])
            except RcnetError as error:
                failure = error
        warned = dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, RcnetWarning))
        yield Performed(name, study, models.get(file, net), outcome, failure, tuple(warned))


def _other_model(file: str, values: Mapping[str, Any]) -> Network:
    net = load(file)
    return with_parameters(net, {name: values[name] for name in values if standing_for(name, net.parameters)})


def _kind_and_settings(typed: Any) -> tuple[str, Any]:
    entry = {typed: None} if isinstance(typed, str) else typed
    if not isinstance(entry, Mapping):
        raise ModelError(f"expected a line such as `- steady: {{}}`, but found {typed!r:.60}.")
    names = [key for key in entry if key not in _BESIDE]
    if len(names) > 1:
        raise ModelError(f"it has {listing(names)}. Indent the settings under one kind, or start a new line with `-`.")
    if not names or names[0] not in KINDS:
        fault = f"{names[0]!r} is not a kind of study" if names else "it names no kind of study"
        raise ModelError(f"{fault}. {suggest(names[0] if names else '', KINDS)}")
    settings = entry[names[0]]
    if "title" in entry and isinstance(settings, Mapping | None):
        settings = {"title": entry["title"], **(settings or {})}
    return names[0], settings


@contextmanager
def _blamed(net: Network, place: int, *keys: str) -> Iterator[None]:
    """Put an error down to a study, unless it lies in an item of the model."""
    try:
        yield
    except RcnetError as error:
        lines = net.graph.get("lines", {})
        if error.where in (None, lines.get(())) and not error.names_an_item:
            error.where = line_of(lines, ("studies", place, *keys, *error.path))
            error.path = (*keys, *error.path) or (f"study {place + 1}",)
        raise


def studies_schema() -> dict[str, Any]:
    """The JSON Schema of the `studies` list."""
    kinds = {name: kind(name).schema() for name in KINDS}
    other = "Another model file, on which this study is performed."
    entry = {
        "type": "object",
        "properties": {"title": TEXT.schema, "model": {"type": "string", "description": other}, **kinds},
        "additionalProperties": False,
        "oneOf": [{"required": [name]} for name in kinds],
    }
    description = "What `rcnet run` performs. The keys of each kind mirror the flags of its command."
    return {"type": "array", "description": description, "items": {"anyOf": [entry, {"enum": list(kinds)}]}}
