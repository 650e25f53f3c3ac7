"""Analyses with their settings. Each kind is both a command and an entry under `studies` in a model file."""
# To add a kind: a `Study` subclass, and one line in KINDS. Keys that name files go in io.file_format.STUDY_FILES.

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rcnet.studies.study import Study

# Each kind and its class, in the order of `rcnet --help`.
KINDS = {
    "steady": "solving.Steady",
    "transient": "solving.Transient",
    "periodic": "solving.Periodic",
    "modes": "solving.Modes",
    "refine": "round_trips.Refine",
    "compare": "comparing.Compare",
    "formula": "formulas.Formula",
    "profile": "formulas.Profile",
    "response": "formulas.Response",
    "integral": "formulas.Integral",
    "biot": "formulas.Biot",
    "solve": "solve_for.Solve",
    "sensitivity": "ranking.Sensitivity",
    "shares": "ranking.Shares",
    "fit": "fitting.Fit",
    "frequency": "linear_responses.Frequency",
    "compact": "linear_responses.Compact",
    "predict": "linear_responses.Predict",
    "forms": "stacks.Forms",
    "zones": "stacks.Zones",
    "sweep": "sweeping.Sweep",
}


def kind(name: str) -> type[Study]:
    module, _, title = KINDS[name].rpartition(".")
    return getattr(import_module(f"rcnet.studies.{module}"), title)
