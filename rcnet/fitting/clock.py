"""Reading a log, and lining its time up with that of the model's own tables."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import networkx as nx
import numpy as np

from rcnet.core.display import duration
from rcnet.core.errors import ModelError, listing, suggest, warn
from rcnet.core.files import file_name, protect
from rcnet.expr.algebra import Expr, is_sympy
from rcnet.io.tables.axis import Settings, Zero
from rcnet.io.tables.detection import find_table
from rcnet.io.tables.table import DataTable, read_table
from rcnet.model.records import Record
from rcnet.model.signals.standard import Pulse, Table, as_signal

SETTINGS = (*(field.name for field in fields(Settings)), "sheet", "encoding", "separator")


def open_log(data: Any, settings: Mapping[str, Any]) -> DataTable:
    """A file, a table, a pandas frame or a mapping of columns as a table. Empty cells are NaN."""
    for key in settings:
        if key not in SETTINGS:
            raise ModelError(f"unknown setting {key!r}. {suggest(key, SETTINGS)}")
    given = {key: value for key, value in settings.items() if value is not None}
    if isinstance(data, DataTable):
        if given:
            raise ModelError(f"the table has been read already. Give {listing(given)} to read_table.")
        return data
    given = {"missing": "skip"} | given
    if not isinstance(data, Mapping) and not hasattr(data, "to_csv"):
        protect(file_name(data), "holds the measurements")
        return read_table(data, **given)
    import pandas as pd

    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError):
        raise ModelError("the data must be columns of one length, each under its name.") from None
    if frame.index.dtype.kind == "m":
        frame.index = frame.index.total_seconds().rename("time")
    timed = frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)
    own = {field.name: given.get(field.name) for field in fields(Settings)} | {"decimal": "."}
    own["time"] = tuple(own["time"]) if isinstance(own["time"], list) else own["time"]
    text = frame.to_csv(index=timed, index_label=frame.index.name or "time", na_rep="NaN")
    return DataTable("the data", find_table(text, ","), Settings(**own))


def lined_up(net: nx.Graph, data: Any, settings: Mapping[str, Any], notes: list[str]) -> tuple[Any, DataTable, Any]:
    """A copy of the model, the log, and the model's time at each row of the log.

    A log that the model reads too is read as the model reads it. Date stamps are matched to those of the
    model's tables. If all of these begin late, so does the run.
    """
    given = {key: value for key, value in settings.items() if value is not None}
    origin = given.get("origin")
    net = _with_tables(net, lambda t: replace(t, origin=origin) if origin is not None and _reads(t, data) else t)
    tables, timed_otherwise = _survey(net)
    shared = [table for table in tables if _reads(table, data)]
    log = open_log(data, (_settings(shared[0]) if shared else {}) | given)
    inputs = [read_table(table.file or "", **_settings(table)) for table in tables]
    time = log.time
    if origin is None:
        time = time + _lead(log, inputs, bool(shared), notes)
    if tables and origin is None and not timed_otherwise and all(table.origin is None for table in tables):
        late = _late_start([log, *inputs])
        if late:
            notes.append(f"The log begins at {late:.12g} s, so the run starts there: the tables have that `origin`.")
            return _with_tables(net, lambda table: replace(table, origin=late)), log, time - late
    for table, rows in zip(tables, inputs, strict=True):
        if table.repeat is None and rows._zero and np.nanmin(time) > np.nanmax(rows.time) and origin is None:
            raise ModelError(f"{log.file} begins after {rows.file} has ended. {_REMEDY}")
    return net, log, time


_REMEDY = "Check the dates and `date_order`, or set `origin` to the stamp at which the model starts."


def _lead(log: DataTable, inputs: list[DataTable], shared: bool, notes: list[str]) -> float:
    """The model's time at the log's own zero."""
    own = log._zero
    zeros = [(rows.file, rows._zero) for rows in inputs if own and rows._zero and rows._zero.is_dated == own.is_dated]
    if own is None or not zeros:
        return 0.0
    leads = {file: _since(own, zero) for file, zero in zeros}
    if np.ptp(list(leads.values())) > 1e-3:
        warn(f"{listing(leads)} each count time from their own first stamp. Give their tables one `origin`.")
    if shared:
        return 0.0
    file, zero = zeros[0]
    if math.isnan(own.offset) != math.isnan(zero.offset):
        warn(f"only one of {log.file} and {file} states its zone, so their clocks are taken to agree. Set `time_zone`.")
    if (lead := leads[file]) + np.nanmax(log.time) <= 0:
        raise ModelError(f"{log.file} ends before {file} begins. {_REMEDY}")
    if lead:
        order = "after" if lead > 0 else "before"
        notes.append(f"By their stamps, the log begins {duration(abs(lead))} {order} the model's tables.")
    return lead


def _since(later: Zero, earlier: Zero) -> float:
    return later.clock - earlier.clock - float(np.nan_to_num(later.offset - earlier.offset))


def _late_start(tables: list[DataTable]) -> float:
    """The first time in any of them, if that is more than a row or so after zero."""
    if any(table._zero for table in tables):
        return 0.0
    times = min((table.time[~np.isnan(table.time)] for table in tables), key=lambda time: time[0])
    return float(times[0]) if len(times) > 1 and times[0] > 1.5 * np.median(np.diff(times)) else 0.0


def _settings(table: Table) -> dict[str, Any]:
    return {key: value for key, value in table.to_mapping().items() if key in SETTINGS}


def _reads(table: Table, data: Any) -> bool:
    return isinstance(data, str | os.PathLike) and os.path.realpath(data) == os.path.realpath(table.file or "")


def _survey(net: nx.Graph) -> tuple[list[Table], bool]:
    """The model's tables from files, and whether anything else in it goes by the clock."""
    tables, others = [], []

    def look(value: Any) -> Any:
        if isinstance(value, Table) and value.file is not None:
            tables.append(value)
        elif isinstance(value, Table | Pulse | Expr) or re.search(r"\bt\b", str(value)):
            others.append(value)
        return value

    _rewritten(net, look)
    return tables, bool(others)


def _with_tables(net: nx.Graph, change: Callable[[Table], Table]) -> Any:
    return _rewritten(net, lambda value: change(value) if isinstance(value, Table) and value.file else value)


def _rewritten(net: nx.Graph, change: Callable[[Any], Any]) -> Any:
    """A copy of a model with ``change`` applied to each table, pulse and expression."""

    def visit(value: Any) -> Any:
        if isinstance(value, Mapping) and list(value) in (["table"], ["pulse"]):
            signal = _signal_or_none(value)
            if signal is not None:
                return value if (changed := change(signal)) is signal else changed
        if isinstance(value, Table | Pulse | Expr | str) or is_sympy(value):
            return change(value)
        if isinstance(value, Record):
            return value._with(**{key: visit(part) for key, part in vars(value).items()})
        if isinstance(value, Mapping):
            return {key: visit(part) for key, part in value.items()}
        return type(value)(map(visit, value)) if type(value) in (list, tuple) else value

    copy = net.copy()
    for attributes in (*(data for _, data in copy.nodes(data=True)), *(data for *_, data in copy.edges(data=True))):
        attributes.update({key: visit(value) for key, value in attributes.items()})
    if "parameters" in copy.graph:
        copy.graph["parameters"] = visit(copy.graph["parameters"])
    return copy


def _signal_or_none(value: Mapping[Any, Any]) -> Any:
    """A lone parameter or region may be called "table" too. The solver reports a signal that is wrong."""
    try:
        return as_signal(value)
    except ModelError:
        return None


def warn_if_tables_end(net: nx.Graph, end: float) -> None:
    """Warn of a table from a file whose last value would be held for long."""
    for table in _survey(net)[0]:
        time = read_table(table.file or "", **_settings(table)).time
        last, longest = np.nanmax(time), np.nanmax(np.diff(time), initial=0)
        if table.repeat is None and len(time) > 20 and end > last + 2 * longest:
            warn(
                f"{table.file} ends at {duration(last)}, so its last value is held until the measurements end, "
                f"at {duration(end)}. Set `until` if that is not what happened."
            )
