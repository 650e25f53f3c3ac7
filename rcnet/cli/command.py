"""What commands share, and the command that performs one study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rcnet as rc
from rcnet.cli.terminal import remark, say, say_json
from rcnet.core.errors import ModelError, inside, listing
from rcnet.core.file_kinds import kind_by_ending
from rcnet.core.files import check_output, file_name, protect
from rcnet.core.folding import unfolded
from rcnet.model.network import Network, with_parameters
from rcnet.model.reading import located
from rcnet.studies.listing import listed
from rcnet.studies.options import FLAG, PAIRS, TEXT, Options, option
from rcnet.studies.study import Outcome, Study

_OUTPUTS = ("file", "movie", "output", "plot", "report", "save", "save_mesh")  # the options that name a file to write
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_RESULTS = (".csv", ".xlsx", ".vtu", ".vtk")


@dataclass(frozen=True, kw_only=True)
class Command(Options):
    """A command. Its ``execute`` returns the exit code."""

    json: bool = option(FLAG, "", "print JSON in place of tables", False)

    def show(self, text: str, fields: Mapping[str, Any]) -> None:
        if self.json:
            say_json(fields)
        else:
            say(text)

    def check_outputs(self) -> None:
        """Refuse before the work, which may take long, a file that could not be written after it."""
        for key in _OUTPUTS:
            named = getattr(self, key, None) or ()
            for file in [named] if isinstance(named, str) else named:
                check_output(file, kind_by_ending(file_name(file)))


@dataclass(frozen=True, kw_only=True)
class OnModel(Command):
    """A command that takes a model."""

    model: str = option(TEXT, "MODEL", "the model file", required=True, positional=True)
    set: Mapping[str, Any] | None = option(PAIRS, "NAME=VALUE", "give a parameter another value")

    def loaded(self) -> Network:
        protect(self.model, "is the model itself")
        net = rc.load(self.model)
        listed(net)  # a slip in a study is a slip in the file
        self.check_outputs()
        if not self.set:
            return net
        with inside("set"):
            net = with_parameters(net, self.set)
        net.graph["lines"] = net.graph["lines"] | {("parameters", name): "--set" for name in self.set}
        return net


@dataclass(frozen=True, kw_only=True)
class Perform(OnModel):
    """Perform one study."""

    plot: str | None = option(TEXT, "FILE", "save the main plot, as .png, .svg or .pdf")
    output: str | None = option(TEXT, "FILE", "save the results, as .csv or .xlsx; or the bodies, as .vtu")
    unfold: bool = option(FLAG, "", "give every copy of a part its own row", False)

    def check_outputs(self) -> None:
        super().check_outputs()
        check_ending(self.plot, _PICTURES)
        check_ending(self.output, _RESULTS)

    def execute(self, study: Study) -> int:
        net = self.loaded()
        with located(net.graph["lines"]):
            outcome = study.run(net)
        return self.present(study, outcome)

    def present(self, study: Study, outcome: Outcome) -> int:
        if self.json:
            say_json(outcome.result)
        else:
            with unfolded(self.unfold):
                say("\n\n".join(filter(None, [study.title, repr(outcome.result)])))
        if self.plot:
            if not outcome.figures:
                raise ModelError("this command has no plot. Leave --plot out.")
            save_figure(next(iter(outcome.figures.values())), self.plot)
            remark(f"Saved {self.plot}")
        if self.output:
            _export(outcome.result, self.output)
            remark(f"Saved {self.output}")
        return 0


def check_ending(file: str | None, endings: Sequence[str]) -> None:
    """Refuse a name that tells no format, before the work that its file would hold."""
    if file and Path(file).suffix.lower() not in endings:
        raise ModelError(f"cannot tell the format of {file}. End it in {listing(endings, 'or', most=9)}.")


def _export(result: Any, path: str) -> None:
    if Path(path).suffix.lower() not in (".vtu", ".vtk"):
        rc.export(result, path)
    elif bodies := getattr(getattr(result, "result", result), "_bodies", None):
        rc.write_vtk([result.field(body) for body in bodies], path)
    else:
        raise ModelError("a VTK file holds the temperatures of bodies, and there are none. Write .csv or .xlsx.")


def save_figure(draw: Any, path: str | Path) -> None:
    """Draw into a file, with no window."""
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    try:
        rc.plot.save(draw(), path)
    finally:
        plt.close("all")
