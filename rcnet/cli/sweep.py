"""What `rcnet sweep` can do beyond the study of that name.

A model file cannot name a scheduler, since Dask runs whatever code the other end sends back.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rcnet.cli.command import Perform
from rcnet.core.errors import ModelError
from rcnet.studies.options import NAMES, TEXT, option
from rcnet.studies.study import Study
from rcnet.studies.sweeping import Sweep


@dataclass(frozen=True, kw_only=True)
class _Placed(Sweep):
    scheduler: str | None
    journal: str | None

    def placement(self) -> dict[str, Any]:
        return super().placement() | {"scheduler": self.scheduler, "output": self.journal}


@dataclass(frozen=True, kw_only=True)
class PerformSweep(Perform):
    """Perform a sweep, here or on a cluster."""

    scheduler: str | None = option(TEXT, "ADDRESS", "solve the cases on a Dask cluster")
    output: Any = option(
        NAMES, "FILE", "keep the cases in a .jsonl file, from which the run resumes; or save them as .csv or .xlsx", ()
    )

    def execute(self, study: Study) -> int:
        journals, tables = (
            [file for file in self.output if Path(file).suffix.lower() in endings]
            for endings in ((".jsonl",), (".csv", ".xlsx"))
        )
        if len(journals) > 1 or len(tables) > 1 or len(journals + tables) < len(self.output):
            raise ModelError(
                "give one .jsonl file to resume from, one .csv or .xlsx table, or both.", path=("--output",)
            )
        placed = _Placed(**vars(study), scheduler=self.scheduler, journal=next(iter(journals), None))
        return Perform.execute(replace(self, output=next(iter(tables), None)), placed)
