"""`rcnet draw`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rcnet as rc
from rcnet.cli.command import OnModel, save_figure
from rcnet.studies.options import CELLS, FLAG, TEXT, VALUE, option
from rcnet.studies.study import Converging


@dataclass(frozen=True, kw_only=True)
class Draw(OnModel):
    """Draw a model's schematic."""

    file: str | None = option(TEXT, "FILE", "the picture: .svg, .png or .pdf; by default MODEL.svg", positional=True)
    output: str | None = option(TEXT, "FILE", "the same as FILE")
    steady: bool = option(FLAG, "", "show the steady temperatures and heat flows", False)
    time: Any = option(VALUE, "TIME", "when the steady solve reads signals", 0)
    cells: Any = option(CELLS, "N", "cut every solid link into N segments first")
    tolerance: Any = option(VALUE, "K", "show the steady state, refined to this estimated error")
    unfold: bool = option(FLAG, "", "draw the nodes and links inside parts", False)

    def execute(self) -> int:
        study = Converging(cells=self.cells, tolerance=self.tolerance)
        net, solves = study.prepared(self.loaded()), self.steady or self.tolerance is not None
        result = study.solved(net, rc.steady, time=self.time) if solves else None
        path = self.file or self.output or f"{Path(self.model).stem}.svg"
        save_figure(lambda: rc.draw(net, result, unfold=self.unfold), path)
        self.show(f"Saved {path}", {"files": [path]})
        return 0
