"""Lumped thermal networks: from a sketch to a formula to a mesh, with one model."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# Each public name and its home. They load on first use, so that a command pays only for what it needs.
_HOMES = {
    "RcnetError": "errors",
    "ModelError": "errors",
    "SolveError": "errors",
    "RcnetWarning": "errors",
    "Network": "model.network",
    "with_parameters": "model.network",
    "Link": "model.links",
    "quantity": "model.records",
    "Convection": "model.links",
    "Contact": "model.links",
    "Radiation": "model.links",
    "Flow": "model.links",
    "Slab": "model.solids",
    "Cylinder": "model.solids",
    "Sphere": "model.solids",
    "Fin": "model.solids",
    "Material": "model.materials",
    "Pulse": "model.signals",
    "Table": "model.signals",
    "Thermostat": "model.signals",
    "VersusT": "model.signals",
    "NaturalConvection": "model.convection",
    "ForcedConvection": "model.convection",
    "Battery": "model.battery",
    "VersusSoc": "model.battery",
    "Probe": "model.probes",
    "Body": "model.bodies",
    "with_form": "model.bodies",
    "Enclosure": "model.enclosures",
    "load": "io.model_file",
    "save": "io.model_file",
    "draw": "plot.schematics.drawing",
    "write_report": "report.page",
    "Foster": "design.ladders",
    "Cauer": "design.ladders",
    "compact": "design.linear.compact",
    "frequency_response": "design.linear.frequency",
    "pulse_response": "design.linear.pulses",
    "load_response": "design.linear.response_files",
    "measured_response": "design.linear.response_files",
    "check_predictions": "design.linear.verification",
    "zones": "design.zones",
    "read_table": "tables.table",
    "convert": "io.conversion",
    "refine": "mesh.refine",
    "expand": "mesh.expand",
    "converge": "design.convergence.refining",
    "compare": "design.comparison",
    "write_vtk": "io.vtk",
    "export": "io.spreadsheets",
    "assemble": "system.assembly",
    "steady": "numeric.steady",
    "transient": "numeric.transient",
    "periodic": "numeric.periodic",
    "time_constants": "numeric.modes",
    "sweep": "design.sweeps.study",
    "monte_carlo": "design.sweeps.study",
    "Normal": "model.tolerances",
    "Uniform": "model.tolerances",
    "LogNormal": "model.tolerances",
    "solve_for": "design.solving.solve",
    "fit": "design.fitting.model_fit",
    "fit_foster": "design.fitting.foster",
    "sensitivity": "design.sensitivity",
    "rise_shares": "design.sensitivity_shares",
}
_MODULES = ("symbolic", "plot", "view_factors")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"rcnet.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'rcnet' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"rcnet.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
