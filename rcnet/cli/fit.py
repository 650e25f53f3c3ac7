"""`rcnet fit`, which can write the fitted model too, and `rcnet fit-foster`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rcnet as rc
from rcnet.cli.command import Command, OnModel, check_ending, save_figure
from rcnet.cli.terminal import remark
from rcnet.core.files import check_output, protect
from rcnet.studies.fitting import Fit, ReadsTable
from rcnet.studies.options import COUNT, NAMES, NUMBER, TEXT, VALUE, option

_MODELS, _TABLES, _NETLISTS = (".yaml", ".yml"), (".csv", ".xlsx"), (".cir", ".lib", ".sub")


@dataclass(frozen=True, kw_only=True)
class PerformFit(OnModel):
    """Perform a fit."""

    plot: str | None = option(TEXT, "FILE", "save the plot with residuals, as .png, .svg or .pdf")
    output: Any = option(NAMES, "FILE", "save the fitted model, as .yaml; or the parameters, as .csv or .xlsx", ())

    def execute(self, study: Fit) -> int:
        _check(self.output, _MODELS + _TABLES, study.data)
        result = study.run(self.loaded()).result
        self.show("\n\n".join(filter(None, [study.title, repr(result)])), result.to_dict())
        _save(result, result.network, self.plot, self.output)
        return 0


@dataclass(frozen=True, kw_only=True)
class _Curve(Command):
    data: str = option(TEXT, "FILE", "the curve: CSV, text or Excel", required=True, positional=True)
    value: str | None = option(TEXT, "COLUMN", "its column, if there are several")
    unit: str | None = option(TEXT, "UNIT", "the unit of that column, if the header has none")
    power: Any = option(VALUE, "POWER", "the power that was switched on or off at t = 0, for a curve of temperatures")
    sensitivity: Any = option(VALUE, "V/K", "for a curve of a sensor's voltage, such as -2mV/K")
    stages: int | None = option(COUNT, "N", "the number of stages; by default as many as the curve supports")
    error: float = option(NUMBER, "SHARE", "add no stage once the RMS error is below this share of the range", 1e-4)
    since: Any = option(VALUE, "TIME", "ignore earlier rows")
    until: Any = option(VALUE, "TIME", "ignore later rows")
    plot: str | None = option(TEXT, "FILE", "save the plot with residuals, as .png, .svg or .pdf")
    output: Any = option(NAMES, "FILE", "save the Cauer ladder, as .yaml or .cir; or the stages, as .csv or .xlsx", ())


@dataclass(frozen=True, kw_only=True)
class FitFoster(ReadsTable, _Curve):
    """Fit a Foster network to a Zth, heating or cooling curve."""

    def execute(self) -> int:
        _check(self.output, _MODELS + _NETLISTS + _TABLES, self.data)
        keys = ("unit", "power", "sensitivity", "stages", "error", "since", "until")
        result = rc.fit_foster(self.data, self.value, **{k: getattr(self, k) for k in keys}, **self.table_settings())
        self.show(repr(result), result.to_dict())
        _save(result, result.foster.network(), self.plot, self.output)
        return 0


def _check(files: Sequence[str], endings: Sequence[str], data: str) -> None:
    """Refuse an output before the fit, which may take long."""
    protect(data, "holds the measurements")
    for file in files:
        check_ending(file, endings)
        check_output(file)


def _save(result: Any, net: Any, plot: str | None, files: Sequence[str]) -> None:
    for file in files:
        if Path(file).suffix.lower() in _TABLES:
            rc.export(result, file)
        else:
            rc.convert(net, file)
        remark(f"Saved {file}")
    if plot:
        save_figure(result.plot, plot)
        remark(f"Saved {plot}")
