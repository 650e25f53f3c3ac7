"""Pulse responses from files: saved ones, and measurements."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from rcnet.core.errors import ModelError, inside, warn
from rcnet.core.files import FilePath, protect, read_bytes
from rcnet.expr.algebra import Value
from rcnet.expr.unit_parser import KELVIN, parse_unit
from rcnet.expr.units import kelvin_offset
from rcnet.io.tables.table import DataTable, read_table
from rcnet.model.records import TEMPERATURE
from rcnet.model.scope import Scope
from rcnet.reduction.ports import Source, named
from rcnet.reduction.pulses import FORMAT_KEY, FORMAT_VERSION, PulseResponse, sample_count
from rcnet.solvers.run_options import seconds


def load_response(path: FilePath) -> PulseResponse:
    """Read a pulse response that `PulseResponse.save` wrote.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    PulseResponse
        As it was saved.

    Examples
    --------
    >>> import rcnet as rc
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> net = rc.Network()
    >>> net.add_nodes_from([("chip", {"C": 50, "Q": 10}), ("air", {"T": 300})])
    >>> _ = net.add_edge("chip", "air", "sink", R=2)
    >>> rc.pulse_response(net, "chip", width=100).save(folder / "chip.json")
    >>> round(rc.load_response(folder / "chip.json").predict([10]).extremes["chip"]["max"], 3)
    312.642
    """
    try:
        data = json.loads(read_bytes(path))
        version = data[FORMAT_KEY]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ModelError(f"{path} is not a saved pulse response, or it is cut short. Save it again.") from None
    if version != FORMAT_VERSION:
        raise ModelError(f"{path} has format {version!r:.20}, but this rcnet reads {FORMAT_VERSION}. Upgrade rcnet.")
    try:
        return _saved(data)
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:100]
        raise ModelError(f"{path} is damaged: {fault}. Compute and save the response again.") from None


def _saved(data: dict[str, Any]) -> PulseResponse:
    sources = [Source(str(part["name"]), str(part["unit"]), float(part["rest"])) for part in data["sources"]]
    outputs, unit = [str(name) for name in data["outputs"]], data["temperature_unit"]
    width, every = float(data["width"]), float(data["every"])
    rises, baseline = np.array(data["rises"], float).T, np.array(data["baseline"], float)
    if rises.shape[1:] != (len(set(outputs)), len(sources)) or baseline.shape != (len(outputs),) or len(rises) < 2:
        raise ValueError("its arrays do not match its outputs and sources")
    if not all(np.isfinite(part).all() for part in (rises, baseline, [source.rest for source in sources])):
        raise ValueError("not all of its numbers are finite")
    if not 0 < every <= width * (1 + 1e-9) or abs(round(width / every) * every - width) > 1e-9 * width:
        raise ValueError("`every` does not divide `width`")
    if unit not in ("K", "degC"):
        raise ValueError("its temperature scale is not known")
    return PulseResponse(width, every, rises, baseline, outputs, sources, unit, bool(data["linearised"]))


def measured_response(
    data: FilePath | DataTable,
    at: Any = None,
    *,
    power: Value,
    width: Value,
    source: Hashable = "heat",
    unit: str | None = None,
    baseline: Value = None,
    **settings: Any,
) -> PulseResponse:
    """Take a pulse response from temperatures that were logged in a CSV or Excel file.

    The pulse starts at t = 0, from rest; the setting ``origin`` moves that time. Rows at uneven times are
    interpolated linearly.

    Parameters
    ----------
    data : str, path or the result of `read_table`
    at : column or list of columns, optional
        By default every column of temperatures.
    power, width : Value
        The pulse that was applied, W and s.
    source : name
        What to call the source, to tell it from others.
    unit : str, optional
        Of the temperatures; by default the headers', or else K.
    baseline : Value, optional
        The temperature at rest. By default each column's mean up to t = 0.
    **settings
        For `read_table`, such as ``time``, ``sheet`` or ``origin``.

    Returns
    -------
    PulseResponse
        The ``rises`` in K/W along ``time`` (s), ready to ``predict`` any load.

    Examples
    --------
    >>> import rcnet as rc
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "log.csv").write_text("time,chip (degC)\\n0,20\\n10,24\\n20,22\\n30,21\\n40,20")
    >>> response = rc.measured_response(folder / "log.csv", power=2, width=10)
    >>> round(response.predict([2, 2]).extremes["chip"]["max"], 3)
    26.0
    """
    table = data if isinstance(data, DataTable) else read_table(data, **settings)
    protect(table.file, "holds the measured response")
    length = seconds(Scope({}), "width", width)
    with inside("power"):
        if not (watts := Scope({}).number(power, "W")):
            raise ModelError("a pulse of no power has no response. Give the power that was applied.")
    columns: list[Any] = _temperature_columns(table) if at is None else named(at, "at")
    series = [table.series(column, unit) for column in columns]
    scale = "degC" if any(each.unit and parse_unit(each.unit).zero for each in series) else "K"
    with inside("baseline"):
        given = None if baseline is None else Scope({}, scale).number(baseline, TEMPERATURE)
    end = min(each.time[-1] for each in series)
    if end <= 0 or min(np.count_nonzero(each.time > 0) for each in series) < 2:
        raise ModelError(f"{table.file} has fewer than two rows after the pulse starts, at t = 0. Check `origin`.")
    every = _interval(series[0].time, length)
    time = every * np.arange(sample_count(end, every, len(columns)))
    time = time[time <= end + 1e-3 * every]
    names = _names(table, columns)
    rests, rises = [], []
    for name, (t, values, stated) in zip(names, series, strict=True):
        T = _temperatures(table, name, values, stated, scale)
        if given is None and t[0] > 1e-3 * every:
            raise ModelError(
                f"{table.file}: {name!r} starts at {t[0]:g} s, after the pulse does. Set `origin` to the time at "
                "which the pulse starts, or give the temperature at rest as `baseline`."
            )
        rests.append(rest := T[t <= max(t[0], 0)].mean() if given is None else given)
        rises.append(np.interp(time, np.append(0, t[t > 0]), np.append(0, T[t > 0] - rest)) / watts)
    return PulseResponse(
        length, every, np.transpose(rises)[..., None], np.array(rests), names, [Source(source, "W")], scale
    )


def _interval(time: np.ndarray, width: float) -> float:
    """The interval nearest to the log's own that divides the pulse. A log may be denser during the pulse."""
    gaps = np.diff(np.append(0, np.unique(time[time > 0])))
    during = max(np.count_nonzero(np.cumsum(gaps) <= width * (1 + 1e-9)), 1)
    own = min(np.median(gaps), np.median(gaps[:during]))
    if own > 1.5 * width:
        warn(f"the rows are {own:g} s apart, so they may miss the peak of a pulse of {width:g} s. Log more often.")
    # Times that are spread evenly on a log scale must not turn into millions of samples.
    return width / max(round(width / max(own, time[-1] / max(len(time), 100_000))), 1)


def _temperature_columns(table: DataTable) -> list[Any]:
    """The columns in a unit of temperature; or, if none states one, those with no unit."""
    units = {column: table.unit(column) for column in table.value_columns}
    stated = [column for column, unit in units.items() if unit and parse_unit(unit).dimension == KELVIN]
    bare = [column for column, unit in units.items() if not unit]
    if not stated and not bare:
        raise ModelError(f"{table.file} has no column of temperatures. Name one with `at`, and give its `unit`.")
    return stated or bare


def _names(table: DataTable, columns: list[Any]) -> list[Hashable]:
    stems = [table.stem(column) for column in columns]
    return [
        stem if stem and stems.count(stem) == 1 else f"{stem or 'column'} {column}"
        for stem, column in zip(stems, columns, strict=True)
    ]


def _temperatures(table: DataTable, name: Hashable, values: np.ndarray, stated: str | None, scale: str) -> np.ndarray:
    if stated is None:
        return values
    unit = parse_unit(stated)
    if unit.dimension != KELVIN:
        raise ModelError(f"{table.file}: {name!r} is in {stated}, which is no temperature. Choose another column.")
    return values * float(unit.factor) + (float(unit.zero or 0) - kelvin_offset(scale))
