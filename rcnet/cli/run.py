"""`rcnet run`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rcnet.cli.command import OnModel, save_figure
from rcnet.cli.terminal import caution, complain, remark, say, say_json
from rcnet.core.errors import ModelError
from rcnet.studies.listing import Performed, perform_all
from rcnet.studies.options import CELLS, TEXT, VALUE, option

_FOLDER = "rcnet-output"


@dataclass(frozen=True, kw_only=True)
class Run(OnModel):
    """Perform the studies that a model lists, or sensible ones."""

    report: str | None = option(TEXT, "FILE", "write everything into one HTML page")
    folder: str | None = option(TEXT, "FOLDER", f"where plots and other files go; with no report, {_FOLDER}")
    cells: Any = option(CELLS, "N", "cut every solid link into N segments, in each study")
    tolerance: Any = option(VALUE, "K", "refine to this estimated error, in each study that can")

    def execute(self) -> int:
        net, done, saved = self.loaded(), [], []
        title = net.graph.get("title") or Path(self.model).stem
        if not self.json:
            say(f"{title}\n{'=' * len(title)}")
        for performed in perform_all(net, self.set, cells=self.cells, tolerance=self.tolerance):
            done.append(performed)
            self._tell(performed)
            saved += self._save(len(done), performed)
        if self.report:
            from rcnet.report.page import write_page

            write_page(net, done, self.report)
            saved.append(self.report)
        if self.json:
            say_json({"title": title, "studies": [each.to_dict() for each in done], "files": saved})
        if saved:
            remark("Saved " + "\n      ".join(saved))
        errors = [each.error for each in done if each.error]
        return max((2 if isinstance(error, ModelError) else 1 for error in errors), default=0)

    def _tell(self, performed: Performed) -> None:
        if not self.json:
            say(f"\n{performed.title}\n{'-' * len(performed.title)}")
            if performed.outcome:
                say(repr(performed.outcome.result).removeprefix(f"{performed.title}\n"))
        for warning in performed.warnings:
            caution(warning)
        if performed.error:
            complain(str(performed.error))

    def _save(self, count: int, performed: Performed) -> list[str]:
        """Write a study's files; and its plots, unless they go into a report alone."""
        if performed.outcome is None:
            return []
        start = f"{Path(self.folder or _FOLDER, Path(self.model).stem)}-{count}"
        saved: list[str] = []
        if self.folder or not self.report:
            for caption, draw in performed.outcome.figures.items():
                words = re.sub(r"\W+", "-", caption.lower()).strip("-")[:80]
                path = f"{start}-{words}.png"
                saved.append(f"{start}-{words}-{len(saved) + 1}.png" if path in saved else path)
                save_figure(draw, saved[-1])
        for ending, write in performed.outcome.files.items():
            saved.append(f"{start}-{ending}")
            write(Path(saved[-1]))
        return saved
