"""The nodes and links that a model file takes from tables.

Rows with plain values go straight into the graph, many times faster than networkx adds them one by one. A row
with nested keys becomes an ordinary entry of the model file.
"""

from __future__ import annotations

import gc
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from rcnet.core.errors import ModelError, inside, listing
from rcnet.io.yaml_scalars import Lines
from rcnet.model.network import Network
from rcnet.model.records import Record, choice, keyed_fields
from rcnet.model.references import names_read

if TYPE_CHECKING:
    from rcnet.io.network_columns import NetworkColumns

_IS_FILE_NAME = re.compile(r".+\.[a-z]\w{1,3}", re.I).fullmatch
_IS_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}").fullmatch


@dataclass(frozen=True)
class TableFile(Record):
    """A CSV or Excel file with a row for each node or link.

    Parameters
    ----------
    file : path
    columns : mapping, optional
        By key, the title of a column that is called something else. Unknown columns then bring no warning.
    sheet, encoding, separator, decimal : optional
        Settle what the file leaves ambiguous: see `read_table`.
    """

    file: str
    columns: Any = None
    sheet: Any = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = choice(".", ",", default=None)

    def check(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise ModelError("`columns` gives the title of each key's column, as in {G: Conductance}.")


@contextmanager
def without_collections() -> Iterator[None]:
    """The garbage collector would go through a growing graph again and again, and find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this pair files the new objects as old ones, without going through them
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def as_table_name(cell: str) -> Hashable:
    """A name in a cell. A whole number stays one, as in a model file."""
    return int(cell) if _IS_WHOLE_NUMBER(cell) else cell


class NetworkTables:
    """Takes the tables out of a model file's ``data``, which then holds only ordinary entries."""

    def __init__(self, data: dict[Any, Any], lines: Lines, locate: Callable[[Any], str]) -> None:
        self.data = dict(data)
        self.lines = lines
        self.nodes: dict[Hashable, dict[Hashable, Any]] = {}
        self._referred_to: list[Hashable] = []
        self._links: list[tuple[NetworkColumns, set[int]]] = []
        self._link_names: set[str] = set()
        self._unnamed: Counter[tuple[str, str]] = Counter()
        for section, take_rows in (("nodes", self._read_nodes), ("links", self._read_links)):
            for keys, typed in self._take_tables(section):
                with inside(*keys):
                    table = TableFile.from_mapping(typed)
                    table = replace(table, file=locate(table.file))
                with without_collections():
                    take_rows(self._columns(table, section, keys))

    def _columns(self, table: TableFile, section: str, keys: tuple[Hashable, ...]) -> NetworkColumns:
        from rcnet.io.network_columns import read_columns  # a model without tables starts sooner

        try:
            columns = read_columns(table, section)
        except ModelError as error:
            error.near = keys
            raise
        self._referred_to += [name for text in columns.expressions if "(" in text for name in names_read(text)]
        return columns

    def _take_tables(self, section: str) -> list[tuple[tuple[Hashable, ...], Any]]:
        """A section is a file's name, or has a `file` among its entries, or entries that each have one."""
        items = self.data.get(section)
        if isinstance(items, str) and _IS_FILE_NAME(items):
            items = {"file": items}
        if not isinstance(items, dict):
            return []
        self.data[section] = items = dict(items)
        tables: list[tuple[tuple[Hashable, ...], Any]] = []
        if isinstance(items.get("file"), str):
            own = [key for key in keyed_fields(TableFile) if key in items]
            settings = [key for key in own if key == "columns" or not isinstance(items[key], dict | None)]
            tables.append(((section,), {key: items.pop(key) for key in settings}))
        for name in [name for name, typed in items.items() if isinstance(typed, dict) and "file" in typed]:
            tables.append(((section, name), items.pop(name)))
        return tables

    def _read_nodes(self, table: NetworkColumns) -> None:
        nested, typed_nodes = table.nested_rows(), self.data["nodes"]
        others = {str(name): section for section in ("bodies", "probes") for name in self._section(section)}
        typed_names = {str(name): name for name in typed_nodes}
        keys, file = list(table.plain), table.rows.file
        for row, (cell, line, *values) in enumerate(
            zip(table.texts["name"], table.rows.lines, *table.plain.values(), strict=True)
        ):
            name, where = typed_names.get(cell, as_table_name(cell)), f"{file}:{line}"
            if not cell:
                raise ModelError("the node has no name. Give it one.", where=where)
            if name in self.nodes or cell in others:
                other = self.lines.get((others.get(cell, "nodes"), name))
                raise ModelError(f"{cell!r} is already a name, at {other}. Rename one of them.", where=where)
            if row in nested or cell in typed_names:
                self._join(name, table.entry(row), where)
                self.nodes[name] = {}
            else:
                self.nodes[name] = {key: value for key, value in zip(keys, values, strict=True) if value is not None}
            self.lines["nodes", name] = where

    def _section(self, section: str) -> dict[Hashable, Any]:
        items = self.data.get(section)
        return items if isinstance(items, dict) else {}

    def _join(self, name: Hashable, entry: dict[Hashable, Any], where: str) -> None:
        """A typed node adds to the row of its name what a cell cannot hold, such as a signal."""
        typed = self.data["nodes"].get(name) or {}
        if not isinstance(typed, dict):
            return  # the loader refuses it
        if both := [key for key in entry if key in typed]:
            raise ModelError(f"its {listing(both)} is given at {where} too. Keep one.", path=("nodes", name))
        for key in typed:
            if ("nodes", name) in self.lines:
                self.lines.setdefault(("nodes", name, key), self.lines["nodes", name])
        self.data["nodes"][name] = entry | typed

    def _read_links(self, table: NetworkColumns) -> None:
        self._check_link_names(table)
        nested = table.nested_rows()
        self._links.append((table, nested))
        known = {str(name): name for name in (*self.nodes, *self._section("nodes"))} if nested else {}
        for row in sorted(nested):
            source, target = table.texts["from"][row], table.texts["to"][row]
            entry = {"from": known.get(source, source), "to": known.get(target, target), **table.entry(row)}
            name = table.texts["name"][row] if "name" in table.texts else ""
            if not name or name in known:
                entry["key"] = name or self._unnamed[source, target]
                self._unnamed[source, target] += 1
                name = f"{source}->{target}#{self._unnamed[source, target] - 1}".removesuffix("#0")
            self.data["links"][name] = entry
            self.lines["links", name] = table.rows.where(row)

    def _check_link_names(self, table: NetworkColumns) -> None:
        """Conductors are often numbered as nodes are, so a row's name need only differ from other links'."""
        names, taken = table.texts.get("name", []), self._link_names
        taken.update(map(str, self.data["links"]))
        distinct = set(names) - {""}
        if len(distinct) + names.count("") < len(names) or not taken.isdisjoint(distinct):
            first = {name: self.lines.get(("links", name), "another place") for name in taken}
            for row, name in enumerate(names):
                where = table.rows.where(row)
                if name and first.setdefault(name, where) != where:
                    raise ModelError(f"{name!r} already names the link at {first[name]}. Rename one.", where=where)
        taken |= distinct

    def add_nodes(self, net: Network) -> None:
        """Add the tables' nodes to a graph that has none yet."""
        with without_collections():
            net._node.update(self.nodes)
            net._succ.update({name: {} for name in self.nodes})
            net._pred.update({name: {} for name in self.nodes})
        net._mention([*net._mentioned, *self._referred_to])

    @property
    def has_checked_links(self) -> bool:
        """Whether there are plain rows of links, and all hold numbers, which were checked column by column."""
        tables = [table for table, _ in self._links]
        if not tables or any(table.expressions for table in tables):
            return False
        columns = [cells for table in tables for cells in table.plain.values()]
        return all(math.isfinite(sum(cell for cell in cells if isinstance(cell, float))) for cells in columns)

    def add_links(self, net: Network, node: Callable[[Hashable], Hashable]) -> None:
        """Add the plain rows. ``node`` finds, or else refuses, an end that is not one of the graph's nodes."""
        if not self._links:
            return
        with without_collections():
            nodes = {str(name): name for name, data in net._node.items() if "body" not in data}
            for table, nested in self._links:
                self._add_links(net, table, nested, [_ends(table, end, nodes, node) for end in ("from", "to")])

    def _add_links(self, net: Network, table: NetworkColumns, nested: set[int], ends: list[list[Any]]) -> None:
        names = table.texts.get("name") or [""] * len(table.rows.lines)
        successors, predecessors, lines, file = net._succ, net._pred, self.lines, table.rows.file
        rows = zip(*ends, names, _link_attributes(table, nested), table.rows.lines, strict=True)
        for source, target, name, attributes, line in rows:
            if attributes is None:
                continue
            where = f"{file}:{line}"
            if source == target:
                raise ModelError(f"both of its ends are {source!r}. Join two different nodes.", where=where)
            parallel = successors[source].get(target)
            if parallel is None:
                successors[source][target] = predecessors[target][source] = {name or 0: attributes}
                lines["links", name or (source, target)] = where
            else:
                key = name or next(key for key in range(len(parallel), 2 * len(parallel) + 1) if key not in parallel)
                parallel[key] = attributes
                lines["links", name or (source, target, key)] = where


def _ends(
    table: NetworkColumns, end: str, nodes: dict[str, Hashable], node: Callable[[Hashable], Hashable]
) -> list[Any]:
    cells = table.texts[end]
    with suppress(KeyError):
        return list(map(nodes.__getitem__, cells))
    for cell in [cell for cell in dict.fromkeys(cells) if cell not in nodes]:
        try:
            if not cell:
                raise ModelError("it is empty. Name the node at that end.")
            composed = unicodedata.normalize("NFKC", cell)  # accents and spaces, as another program wrote them
            nodes[cell] = nodes[composed] if composed in nodes else node(as_table_name(cell))
        except ModelError as error:
            raise ModelError(f"column {end!r}: {error.message}", where=table.rows.where(cells.index(cell))) from None
    return list(map(nodes.__getitem__, cells))


def _link_attributes(table: NetworkColumns, nested: set[int]) -> list[dict[str, Any] | None]:
    """Each plain row's one value, under its key."""
    found: list[dict[str, Any] | None] = [None] * len(table.rows.lines)
    for key, cells in table.plain.items():
        for row, cell in enumerate(cells):
            if cell is not None and row not in nested:
                if earlier := found[row]:
                    message = f"it has {listing([*earlier, key])}. Give each link one of them, on a row of its own."
                    raise ModelError(message, where=table.rows.where(row))
                found[row] = {key: cell}
    if found.count(None) > len(nested):
        row = next(row for row, attributes in enumerate(found) if attributes is None and row not in nested)
        remedy = "Give it R, G or GR, or the keys of another kind, such as slab.length."
        raise ModelError(f"the link has no conductance. {remedy}", where=table.rows.where(row))
    return found
