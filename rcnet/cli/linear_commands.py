"""What `rcnet compact`, `rcnet predict` and `rcnet zones` can do beyond their studies: write where they are told."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rcnet.cli.command import Perform
from rcnet.cli.terminal import remark
from rcnet.core.errors import ModelError
from rcnet.core.files import protect
from rcnet.model.network import Network
from rcnet.studies.options import TEXT, option
from rcnet.studies.study import Outcome


@dataclass(frozen=True, kw_only=True)
class _Saving(Perform):
    def keep(self, outcome: Outcome, ending: str, path: str | None, obstacle: str = "") -> None:
        """Write one of a study's files, if it was asked for."""
        if path is not None:
            if ending not in outcome.files:
                raise ModelError(f"{path} is not written: {obstacle}")
            outcome.files[ending](Path(path))
            remark(f"Saved {path}")


@dataclass(frozen=True, kw_only=True)
class PerformCompact(_Saving):
    """Reduce a model, and save its ladder."""

    save: str | None = option(TEXT, "FILE", "save the Cauer ladder as a model file")

    def execute(self, study: Any) -> int:
        outcome = study.run(self.loaded())
        self.keep(
            outcome, "cauer.yaml", self.save, "a ladder needs one heat source, and its own temperature as output."
        )
        return self.present(study, outcome)


@dataclass(frozen=True, kw_only=True)
class PerformZones(_Saving):
    """Map zones, and save their movie."""

    movie: str | None = option(TEXT, "FILE", "save the movie, as .gif")

    def execute(self, study: Any) -> int:
        outcome = study.run(self.loaded())
        self.keep(outcome, "zones.gif", self.movie, "a movie needs a transient. Give --until.")
        return self.present(study, outcome)


@dataclass(frozen=True, kw_only=True)
class PerformPredict(_Saving):
    """Predict from a model, or from a response alone."""

    model: str = option(
        TEXT, "FILE", "a model (.yaml), a saved response (.json) or a measured one", required=True, positional=True
    )
    save: str | None = option(TEXT, "FILE", "save the pulse response, as .json")

    def execute(self, study: Any) -> int:
        if Path(self.model).suffix.lower() in (".yaml", ".yml"):
            outcome = study.run(self.loaded())
        elif any((self.set, study.set, study.cells, study.tolerance, study.form, study.check, study.response)):
            raise ModelError(
                "--set, --cells, --tolerance, --form, --check and --response need a model. "
                f"Give the model's file first, and then --response {self.model}."
            )
        else:
            protect(self.model, "holds the response")
            outcome = replace(study, response=self.model).perform(Network())
        self.keep(outcome, "response.json", self.save)
        return self.present(study, outcome)
