"""Declared options. One declaration is a command's flag, a study's key and its entry in the file's schema."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, Self

from rcnet.core.errors import ModelError, inside, listing, suggest
from rcnet.model.records import check_keys


@dataclass(frozen=True)
class Shape:
    """What an option holds.

    ``read`` checks it as a file gives it. ``parse`` brings the texts of a flag, one for each time that it is
    given, to that form.
    """

    read: Callable[[Any], Any]
    parse: Callable[[list[str]], Any]
    schema: Mapping[str, Any]
    repeats: bool = False


def typed_value(text: str) -> Any:
    """A value on the command line, read as it would be in a model file."""
    text = text.strip()
    if text.startswith(("{", "[")):
        from rcnet.io.yaml_reader import read_yaml

        return read_yaml(f"value: {text}", "the command line")[0]["value"]
    for kind in (int, float) if "_" not in text and any(map(str.isdigit, text)) else ():
        try:
            return kind(text)
        except ValueError:
            pass
    return None if text == "null" else text


def _only(kinds: Any, wanted: str) -> Callable[[Any], Any]:
    def read(typed: Any) -> Any:
        if not isinstance(typed, kinds) or (isinstance(typed, bool) and kinds is not bool):
            raise ModelError(f"expected {wanted}, but found {typed!r:.60}.")
        return typed

    return read


def _last(texts: list[str]) -> Any:
    return typed_value(texts[-1])


def _split(texts: list[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _as_list(typed: Any) -> list[Any]:
    parts = typed if isinstance(typed, list) else [typed]
    return [tuple(part) if isinstance(part, list) else _one(part) for part in parts]


def pairs_of(texts: list[str]) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    pairs = [text.rpartition("=")[::2] for text in texts]
    for text, (name, value) in zip(texts, pairs, strict=True):
        if not name.strip() or not value.strip():
            raise ModelError(f"expected NAME=VALUE, but found {text!r:.60}. Put a value that has spaces in quotes.")
    return [(name.strip(), value.strip()) for name, value in pairs]


def _by_name(convert: Callable[[str], Any]) -> Callable[[list[str]], dict[str, Any]]:
    def parse(texts: list[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs_of(texts):
            if name in found:
                raise ModelError(f"{name!r} is given twice. Keep one of them.")
            found[name] = convert(value)
        return found

    return parse


def _lists_by_name(texts: list[str]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for name, value in pairs_of(texts):
        found.setdefault(name, []).append(typed_value(value))
    return found


def _cells(texts: list[str]) -> Any:
    return _by_name(typed_value)(texts) if any("=" in text for text in texts) else _last(texts)


_one = _only(str | int | float, "a number, a quantity or a name")
_mapping = _only(Mapping, "values by name, such as {chip: 85 degC}")
_SCALAR = {"type": ["string", "number"]}
_LIST = {"type": ["string", "number", "array"]}

VALUE = Shape(_one, _last, _SCALAR)
NUMBER = Shape(_only(int | float, "a number"), _last, {"type": "number"})
COUNT = Shape(_only(int, "a whole number"), _last, {"type": "integer"})
TEXT = Shape(lambda typed: str(_one(typed)), lambda texts: texts[-1], _SCALAR)
FLAG = Shape(_only(bool, "true or false"), lambda _: True, {"type": "boolean"})
VALUES = Shape(_as_list, lambda texts: [typed_value(part) for part in _split(texts)], _LIST, repeats=True)
WORDS = Shape(_as_list, _split, _LIST, repeats=True)  # such as parameters, which hold no commas
NAMES = Shape(_as_list, list, _LIST, repeats=True)
PAIRS = Shape(_mapping, _by_name(typed_value), {"type": "object"}, repeats=True)
TEXT_PAIRS = Shape(_mapping, _by_name(str), {"type": "object"}, repeats=True)
LIST_PAIRS = Shape(_mapping, _lists_by_name, {"type": "object"}, repeats=True)
CELLS = Shape(_only(int | Mapping, "a whole number, or numbers by link"), _cells, {"type": ["integer", "object"]}, True)


@dataclass(frozen=True)
class Option:
    """How a field is asked for. A ``positional`` one has no flag on the command line."""

    shape: Shape
    placeholder: str
    help: str
    key: str | None = None
    choices: tuple[str, ...] = ()
    positional: bool = False

    def read(self, typed: Any) -> Any:
        value = self.shape.read(typed)
        if not self.choices:
            return value
        known = {choice.casefold(): choice for choice in self.choices}
        if str(value).casefold() not in known:
            raise ModelError(f"{value!r} is not allowed. {suggest(value, self.choices)}")
        return known[str(value).casefold()]


def option(
    shape: Shape, placeholder: str, help: str, default: Any = None, *, required: bool = False, **more: Any
) -> Any:
    """A field of `Options`. ``more`` are the other fields of `Option`: ``key`` spells what Python cannot."""
    metadata = {"option": Option(shape, placeholder, help, **more)}
    return dataclasses.field(default=MISSING if required else default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked settings. The first paragraph of a subclass's docstring is its help text."""

    @classmethod
    def declared(cls) -> dict[str, dataclasses.Field[Any]]:
        """The fields by their keys. A flag is its key with dashes for underscores."""
        return {field.metadata["option"].key or field.name: field for field in dataclasses.fields(cls)}

    @classmethod
    def summary(cls) -> str:
        return " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split())

    @classmethod
    def from_mapping(cls, typed: Any) -> Self:
        fields, typed = cls.declared(), {} if typed is None else typed
        if isinstance(typed, Mapping):
            typed = {str(key).replace("-", "_"): value for key, value in typed.items()}
        check_keys(typed, fields)
        missing = [key for key, field in fields.items() if field.default is MISSING and typed.get(key) is None]
        if missing:
            raise ModelError(f"{listing(missing)} must be given: {fields[missing[0]].metadata['option'].help}.")
        values = {}
        for key, value in typed.items():
            if value is not None:
                with inside(key):
                    values[fields[key].name] = fields[key].metadata["option"].read(value)
        return cls(**values)

    @classmethod
    def schema(cls) -> dict[str, Any]:
        properties, required = {}, []
        for key, field in cls.declared().items():
            declared = field.metadata["option"]
            form = {"enum": list(declared.choices)} if declared.choices else declared.shape.schema
            properties[key] = {**form, "description": declared.help}
            required += [key] * (field.default is MISSING)
        schema = {"description": cls.summary(), "properties": properties, "additionalProperties": False}
        return schema | ({"type": "object", "required": required} if required else {"type": ["object", "null"]})
