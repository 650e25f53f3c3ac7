"""A model as tables of its nodes and links, with a short model file for all else."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from rcnet.core.errors import ModelError
from rcnet.core.file_kinds import MODEL, opening
from rcnet.core.files import FilePath, check_output, file_name, write_text
from rcnet.io.network_tables import as_table_name
from rcnet.io.saving import document_of
from rcnet.io.spreadsheets import export
from rcnet.io.yaml_writer import write_yaml
from rcnet.model.elements.links import SHORTHANDS

Entries = dict[Hashable, Any]
Row = dict[str, Any]

_COPYING_SECONDS = 2  # by which the files of a copied folder may differ in age

# What a reader of tables would trim, or take for a comment, a total or a footer, stays in the model file.
_IS_PLAIN_NAME = re.compile(
    r"(?!(?:grand )?(?:totals?|sum|summe|gesamt|units?|einheit)$)\w(?: ?[\w.\[\]>+-])*", re.I
).fullmatch
_IS_PLAIN_TEXT = re.compile(r"(?=.*[A-Za-z])[\w.()\[\]^*/+°%,-]+(?: [\w.()\[\]^*/+°%,-]+)*").fullmatch


def write_tables(net: nx.Graph, path: FilePath) -> list[Path]:
    """Write ``NAME-model.yaml``, and the workbook or the two CSV files that it names. Return them all."""
    target = file_name(path)
    model_file = target.with_name(f"{target.stem}-model.yaml")
    check_output(model_file, MODEL)
    document = document_of(net, target.resolve().parent)
    scale = document.get("temperature_unit", "K")
    units = {"T": scale, "C": "J/K", "Q": "W", "T0": scale, "R": "K/W", "G": "W/K", "GR": "m^2"}
    node_rows, typed_nodes = _node_rows(document.get("nodes", {}))
    link_rows, typed_links = _link_rows(document.get("links", {}), {row["name"] for row in node_rows})
    rows = {section: found for section, found in (("nodes", node_rows), ("links", link_rows)) if found}
    frames = {section: _frame(found, units) for section, found in rows.items()}
    _refuse_strangers(model_file, target, has_rows=bool(frames))
    files = export(frames, target) if frames else []
    for place, section in enumerate(frames):
        typed = typed_nodes if section == "nodes" else typed_links
        table: Row = {"file": files[min(place, len(files) - 1)].name}
        if target.suffix.lower() == ".xlsx":
            table["sheet"] = section
        label = "table"
        while label in typed:
            label += "_"
        document[section] = {label: table, **typed} if typed else table
    write_text(model_file, write_yaml(document), MODEL)
    return [model_file, *files]


def _refuse_strangers(model_file: Path, target: Path, has_rows: bool) -> None:
    """The user named none of the files beside ``target``, so only those of an earlier conversion are replaced."""
    earlier = opening(model_file) if model_file.exists() else ""
    has_comments = re.search(r"(?:^|\s)# ", earlier)
    lacks_tables = has_rows and not re.search(r"\bfile: .*\.(?:csv|xlsx)", earlier, re.I)
    strangers = [model_file] if earlier.strip() and (has_comments or lacks_tables) else []
    if target.suffix.lower() == ".csv":
        # The model file is written last, so a table that is newer has been edited.
        converted = model_file.stat().st_mtime + _COPYING_SECONDS if earlier else -math.inf
        tables = [target.with_stem(f"{target.stem}-{section}") for section in ("nodes", "links")]
        strangers += [table for table in tables if table.exists() and table.stat().st_mtime > converted]
    if strangers:
        raise ModelError(
            f"{target} is written with {strangers[0].name} beside it, but that holds work of your own, which would "
            "be lost. Choose another name, or delete that file."
        )


def _fits_name(name: Hashable) -> bool:
    return bool(_IS_PLAIN_NAME(str(name))) and as_table_name(str(name)) == name


def _fits_cell(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and bool(_IS_PLAIN_TEXT(value)))


def _node_rows(entries: Entries) -> tuple[list[Row], Entries]:
    """A row for each node, and what the rows cannot hold."""
    rows, typed = [], {}
    for name, entry in entries.items():
        if not _fits_name(name):
            typed[name] = entry
            continue
        cells = {key: entry[key] for key in ("T", "C", "Q", "T0") if _fits_cell(entry.get(key))}
        rows.append({"name": name, **cells})
        if rest := {key: value for key, value in entry.items() if key not in cells}:
            typed[name] = rest
    return rows, typed


def _link_rows(entries: Entries, nodes: set[Hashable]) -> tuple[list[Row], Entries]:
    """A row for each link that is one value, and the other links."""
    rows, typed = [], {}
    for name, entry in entries.items():
        key = entry.get("key", name)
        kind, *others = [each for each in entry if each not in ("from", "to", "key")]
        is_plain = kind in SHORTHANDS and not others and _fits_cell(entry[kind])
        has_plain_names = (isinstance(key, int) or _IS_PLAIN_NAME(str(key))) and {entry["from"], entry["to"]} <= nodes
        if is_plain and has_plain_names and (isinstance(key, int) or (isinstance(key, str) and key == name)):
            named = {} if isinstance(key, int) else {"name": key}
            rows.append({**named, "from": entry["from"], "to": entry["to"], kind: entry[kind]})
        else:
            typed[name] = entry
    return rows, typed


def _frame(rows: list[Row], units: dict[str, str]) -> pd.DataFrame:
    used = {key for row in rows for key in row}
    keys = [key for key in ("name", "from", "to", *units) if key in used]
    frame = pd.DataFrame({key: [row.get(key) for row in rows] for key in keys}, dtype=object)
    frame.attrs["units"] = units
    return frame
