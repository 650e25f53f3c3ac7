"""The JSON Schema of the model file, for editors. It is generated from the records that loading reads."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from dataclasses import Field
from typing import Any

from rcnet.io.file_format import VERSION, PieceMark, is_keyless, role
from rcnet.io.network_tables import TableFile
from rcnet.model.bodies import Body
from rcnet.model.elements.enclosures import Enclosure
from rcnet.model.elements.links import LINKS, SHORTHANDS
from rcnet.model.materials import Material
from rcnet.model.operating_limits import Limit
from rcnet.model.places.geometry import Geometry
from rcnet.model.probes import Probe
from rcnet.model.reading import FACTOR, Node
from rcnet.model.records import TEMPERATURE, Record, Slot, is_required, keyed_fields
from rcnet.model.signals.standard import SIGNALS
from rcnet.model.signals.tolerances import Tolerance
from rcnet.model.states import State

Schema = dict[str, Any]

_NAME = {"type": ["string", "number", "array"]}
_PART = {"$ref": "#/definitions/Part"}
_EXTRA = {"type": "object", "description": "Attributes of your own, which rcnet keeps but does not read."}
_RANGES: dict[str, Schema] = {
    "any": {},
    "nonnegative": {"minimum": 0},
    "positive": {"exclusiveMinimum": 0},
    "fraction": {"minimum": 0, "maximum": 1},
}
_TYPES = {"str": "string", "bool": "boolean", "int": "integer", "Mapping": "object", "Sequence": "array"}


def file_schema(studies: Mapping[str, Any] | None = None) -> Schema:
    """The model file's JSON Schema (draft 7, which editors know best).

    Parameters
    ----------
    studies : mapping, optional
        The schema of the whole ``studies`` list. By default any list of mappings passes.
    """
    parts = _Definitions()
    marks = {"part": parts.record(PieceMark), "extra": _EXTRA}
    node, body = (parts.describe(kind) for kind in (Node, Body))
    for marked in (node, body):
        marked["properties"] |= marks
    node["properties"]["block"] = {"anyOf": [_NAME, node["properties"]["block"]]}
    parameter = {"anyOf": [{"type": ["number", "string", "null"]}, parts.signal()]}
    sections: Schema = {
        "rcnet": {"const": VERSION, "description": "The version of the file format."},
        "title": {"type": ["string", "number"]},
        "temperature_unit": {
            "type": "string",
            "examples": ["K", "degC"],
            "description": "K (the default) or degC: the scale of bare temperatures, formulas and results.",
        },
        "initial": {
            "type": ["number", "string"],
            "description": "The temperature at which transients start, or `steady`. A node's T0 wins.",
        },
        "parameters": _named(parameter, "Numbers, quantities, expressions or signals; null has no value yet."),
        "materials": _named(parts.record(Material), "The model's own materials."),
        "geometry": parts.record(Geometry),
        "calibration": {"type": "object", "description": "Where a corrected sketch was calibrated, and how well."},
        "nodes": _or_tables(parts, node | {"type": ["object", "null"]}, "Points that have one temperature each."),
        "parts": _named(_PART, "Models that `instances` place copies of."),
        "instances": _named(_instance(), "Copies of parts, whose items are named as row[3].core."),
        "links": _or_tables(parts, _link(parts, marks), "Paths for heat, which is positive from `from` to `to`."),
        "bodies": _named(body, "Solids that are meshed from their geometry."),
        "enclosures": _named(parts.record(Enclosure), "Sets of grey surfaces that see each other."),
        "probes": _named(parts.record(Probe), "Temperatures to report inside links and bodies."),
        "states": _named(parts.record(State), "Quantities with a rate of their own, used like parameters."),
        "outputs": _named(parameter, "Expressions to report beside the temperatures."),
        "limits": _named(parts.record(Limit), "The range within which a node, probe or output must stay."),
        "studies": dict(studies or {"type": "array", "items": {"type": "object"}}),
        "extra": _EXTRA,
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "rcnet model",
        **_closed(sections, ["rcnet"]),
        "definitions": parts.schemas | {"Part": _part(sections)},
    }


def _part(sections: Schema) -> Schema:
    inline = _closed({key: {"$ref": f"#/properties/{key}"} for key in sections}, [])
    source = {
        "file": {"type": "string", "description": "A model, SPICE or PLECS file, relative to the model file."},
        "library": {"type": "string", "description": "The name of a part that ships with rcnet."},
        "subckt": {"type": ["string", "number"], "description": "The subcircuit or PLECS part to read."},
        "pins": {"type": ["array", "string"], "description": "The thermal pins, where their names do not tell."},
    }
    return {"anyOf": [inline, _closed(source, [])]}


def _instance() -> Schema:
    keys = {
        "part": {"anyOf": [_NAME, _PART], "description": "The name of one of `parts`, or the part itself."},
        "count": {"type": "integer", "minimum": 1, "description": "The number of copies."},
        "chain": _named(_NAME, "For a node of each copy, the node of the next copy that is one with it."),
        "connect": _named(_NAME, "For a node of the part, the outer node that is one with it."),
        "set": _named({}, "Values for the part's parameters: one, an expression in i, or a list by copy."),
    }
    return _closed(keys, ["part"])


def _closed(properties: Schema, required: list[str]) -> Schema:
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return schema | {"required": required} if required else schema


def _named(schema: Schema, description: str) -> Schema:
    return {"type": ["object", "null"], "description": description, "additionalProperties": schema}


def _or_tables(parts: _Definitions, entry: Schema, description: str) -> Schema:
    """A section that may also be a table's file, or have tables among its entries."""
    table = parts.record(TableFile)
    entries = _named({"anyOf": [entry, table]}, description)
    settings = parts.schemas[TableFile.__name__]["properties"]
    with_file = entries | {"properties": settings, "required": ["file"]}
    return {"description": description, "anyOf": [entries, with_file, {"type": "string"}]}


def _link(parts: _Definitions, marks: Schema) -> Schema:
    kinds = {
        key: parts.describe(kind)["properties"][key] | {"description": _summary(kind)}
        if key in SHORTHANDS
        else parts.record(kind)
        for key, kind in LINKS.items()
    }
    ends = {end: _NAME | {"description": "The name of a node."} for end in ("from", "to")}
    key = _NAME | {"description": "The edge's key in networkx, where that is not the link's name."}
    scales = {
        "factor": parts.value(FACTOR) | {"description": "Multiplies the link's resistance."},
        "count": parts.value(FACTOR) | {"description": "So many of the link in parallel."},
    }
    schema = _closed({**ends, **kinds, **scales, "key": key, **marks}, list(ends))
    return schema | {"oneOf": [{"required": [kind]} for kind in kinds]}


class _Definitions:
    """The schemas that others refer to, each made when it is first needed."""

    def __init__(self) -> None:
        self.schemas: dict[str, Schema] = {}

    def record(self, kind: type[Record]) -> Schema:
        if kind.__name__ not in self.schemas:
            self.schemas[kind.__name__] = {}
            self.schemas[kind.__name__] = self.describe(kind)
        return {"$ref": f"#/definitions/{kind.__name__}"}

    def signal(self) -> Schema:
        return self._one_of("Signal", Record)

    def _one_of(self, name: str, base: type) -> Schema:
        if name not in self.schemas:
            self.schemas[name] = {}
            kinds = {key: self.record(kind) for key, kind in SIGNALS.items() if issubclass(kind, base)}
            self.schemas[name] = _closed(kinds, []) | {"minProperties": 1, "maxProperties": 1}
        return {"$ref": f"#/definitions/{name}"}

    def describe(self, kind: type[Record]) -> Schema:
        if is_keyless(kind):
            return {"description": _summary(kind), "type": "array"}
        fields, notes, properties = keyed_fields(kind), _notes(kind), {}
        for key, field in fields.items():
            schema = self._field(field)
            note = " ".join(filter(None, [notes.get(field.name), schema.get("description")]))
            properties[key] = schema | {"description": note} if note and "$ref" not in schema else schema
            if isinstance(field.default, str | int | float):
                properties[key]["default"] = field.default
        required = [key for key, field in fields.items() if is_required(field)]
        return {"description": _summary(kind), **_closed(properties, required)}

    def _field(self, field: Field[Any]) -> Schema:
        if "options" in field.metadata:
            return {"enum": list(field.metadata["options"])}
        match role(field):
            case "value":
                return self.value(field.metadata["slot"])
            case "record":
                one, container = self.record(field.metadata["record"]), field.metadata["container"]
                if container is dict:
                    return {"type": "object", "additionalProperties": {"anyOf": [one, {"type": "null"}]}}
                return {"type": "array", "items": one} if container is list else one
            case "material":
                return {"anyOf": [_NAME, self.record(Material)]}
            case "name":
                return dict(_NAME)
            case "names":
                return {"type": "array", "items": _NAME}
            case "file":
                return {"type": "string", "description": "Relative to the model file."}
        simple = re.fullmatch(r"(\w+)(?:\[.*\])?(?: \| None)?", str(field.type))
        return {"type": _TYPES[simple[1]]} if simple and simple[1] in _TYPES else {}

    def value(self, slot: Slot) -> Schema:
        forms: list[Schema] = [{"type": ["number", "string"], **_RANGES[slot.sign]}]
        forms.append(self._one_of("Tolerance", Tolerance) if slot.varies == "never" else self.signal())
        if slot.several:
            forms.append({"type": "array", "items": {"anyOf": list(forms)}})
        unit = "the model's temperature_unit" if slot.unit == TEMPERATURE else slot.unit
        schema = {"anyOf": forms}
        return schema | {"description": f"A bare number is in {unit}."} if unit else schema


def _prose(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


def _summary(kind: type) -> str:
    return _prose((inspect.getdoc(kind) or "").partition("\n\n")[0])


def _notes(kind: type) -> dict[str, str]:
    """What the numpydoc "Parameters" of a record and of its bases say about each field."""
    notes: dict[str, str] = {}
    for base in reversed(kind.__mro__):
        section = inspect.cleandoc(base.__doc__ or "").partition("----------\n")[2].partition("\n\n")[0]
        for names, note in re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n((?: +.*\n?)+)", section, re.MULTILINE):
            notes |= dict.fromkeys(names.split(", "), _prose(note))
    return notes
