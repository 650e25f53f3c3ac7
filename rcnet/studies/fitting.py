"""The study that fits a model to a log."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import rcnet as rc
from rcnet.model.network import Network
from rcnet.studies.options import NAMES, TEXT, TEXT_PAIRS, VALUE, WORDS, Options, option
from rcnet.studies.study import Outcome, Study, by_name

if TYPE_CHECKING:
    from rcnet.fitting.fit_result import FitResult


@dataclass(frozen=True, kw_only=True)
class ReadsTable(Options):
    """What a table's file may leave open."""

    time: list[Any] | None = option(NAMES, "COLUMN", "the column of times; or those of dates and times of day")
    time_unit: str | None = option(TEXT, "UNIT", "the unit of the times, if the header has none")
    origin: Any = option(VALUE, "STAMP", "the stamp, or the time, in the file that is t = 0")
    sheet: Any = option(VALUE, "NAME", "the sheet of a workbook")
    encoding: str | None = option(TEXT, "NAME", "the file's code page")
    separator: str | None = option(TEXT, "CHARACTER", "what stands between the columns")
    decimal: str | None = option(TEXT, "MARK", "the decimal mark: a point or a comma")
    date_order: str | None = option(TEXT, "ORDER", "the order in a date", choices=("dmy", "mdy", "ymd"))
    time_format: str | None = option(TEXT, "FORMAT", "the form of unusual stamps, such as %d%m%y")
    time_zone: str | None = option(TEXT, "ZONE", "the zone of stamps that state none")
    missing: str | None = option(TEXT, "RULE", "what to do with an empty cell", choices=("error", "skip"))

    def table_settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(ReadsTable)}


@dataclass(frozen=True, kw_only=True)
class _Question(Study):
    data: str = option(TEXT, "FILE", "the log: CSV, text or Excel", required=True)
    match: Mapping[Any, Any] = option(TEXT_PAIRS, "NAME=COLUMN", "a measured node, probe or link", required=True)
    unknowns: list[Any] = option(WORDS, "NAME", "a parameter to fit, or a start: chip.T0", required=True, key="for")
    bounds: Mapping[Any, Any] | None = option(TEXT_PAIRS, "NAME=LOW:HIGH", "a range; either side may be left out")
    hold_out: Any = option(VALUE, "PART", "the end of the log that is only predicted: a share or a time")
    since: Any = option(VALUE, "TIME", "ignore earlier rows")
    until: Any = option(VALUE, "TIME", "ignore later rows")
    units: Mapping[Any, Any] | None = option(TEXT_PAIRS, "NAME=UNIT", "the unit of a matched column", key="unit")


@dataclass(frozen=True, kw_only=True)
class Fit(ReadsTable, _Question):
    """Fit parameters and starting temperatures to measurements."""

    heading = "Fit to measurements"

    def run(self, net: Network) -> Outcome:
        """On a mesh, the fitted model is still the user's own sketch."""
        if not self.mesh:
            return super().run(net)
        from rcnet.fitting.model_fit import with_fitted

        result = super().run(net).result
        sketch = replace(self, mesh=False, cells=None).prepared(net)
        return _outcome(replace(result, network=with_fitted(sketch, result, self.data, self.table_settings())))

    def perform(self, net: Network) -> Outcome:
        result = rc.fit(
            net,
            self.data,
            by_name(net, self.match),
            self.unknowns,
            bounds=self.bounds,
            hold_out=self.hold_out,
            since=self.since,
            until=self.until,
            units=by_name(net, self.units),
            **self.table_settings(),
        )
        return _outcome(result)


def _outcome(result: FitResult) -> Outcome:
    files = {"fitted.yaml": lambda path: rc.save(result.network, path)}
    return Outcome(result, {"Measurements, model and residuals": result.plot}, files)
