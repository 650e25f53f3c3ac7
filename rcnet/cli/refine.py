"""`rcnet refine`, which can write the corrected sketch and the mesh too."""

from __future__ import annotations

from dataclasses import dataclass

import rcnet as rc
from rcnet.cli.command import Perform
from rcnet.cli.terminal import remark
from rcnet.core.errors import ModelError
from rcnet.core.file_kinds import MODEL
from rcnet.core.files import check_output
from rcnet.model.reading import located, read
from rcnet.studies.options import TEXT, option
from rcnet.studies.study import Study


@dataclass(frozen=True, kw_only=True)
class PerformRefine(Perform):
    """Perform a round trip."""

    save: str | None = option(TEXT, "FILE", "save the corrected sketch, as a model file")
    save_mesh: str | None = option(TEXT, "FILE", "save the meshed model, as a model file")

    def execute(self, study: Study) -> int:
        net = self.loaded()
        files = [file for file in (self.save, self.save_mesh) if file]
        if files and read(net).places is None:
            raise ModelError("nothing in the model has a place, so there is no mesh or correction to save.")
        if len(set(files)) < len(files):
            raise ModelError("--save and --save-mesh name the same file. Give each its own.")
        for file in files:
            check_output(file, MODEL)
        with located(net.graph["lines"]):
            outcome = study.run(net)
        status = self.present(study, outcome)
        if self.save:
            rc.save(outcome.result.corrected_model, self.save)
            remark(f"Saved {self.save}")
        if self.save_mesh:
            meshed = outcome.result.meshed_model
            meshed.graph.pop("lines", None)  # the comments of the sketch's file are not about the mesh
            rc.save(meshed, self.save_mesh)
            remark(f"Saved {self.save_mesh}")
        return status
