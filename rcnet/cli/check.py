"""`rcnet check`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcnet.cli.command import OnModel
from rcnet.core.display import TextTable
from rcnet.core.errors import ModelError, listing, warn
from rcnet.model.reading import Model, located, read
from rcnet.solvers.initial import initial_state
from rcnet.solvers.transient import require_capacities
from rcnet.studies.options import CELLS, FLAG, option
from rcnet.studies.solving import warn_of_thick_solids
from rcnet.studies.study import Study
from rcnet.system.assembly import Assembly, System, build
from rcnet.system.checks import require_no_thermostat, require_steady_state
from rcnet.system.schedule import Moment


@dataclass(frozen=True, kw_only=True)
class Check(OnModel):
    """Check a model, and say which analyses it is ready for."""

    cells: Any = option(CELLS, "N", "cut every solid link into N segments first")
    mesh: bool = option(FLAG, "", "check the mesh of a placed sketch", False)

    def execute(self) -> int:
        net = Study(cells=self.cells, mesh=self.mesh).prepared(self.loaded())
        model = read(net)
        counts = {"nodes": model.nodes, "links": model.edges, "bodies": model.bodies, "probes": model.probes}
        fields: dict[str, Any] = {key: len(items) for key, items in counts.items()}
        rows = [[key, f"{count:,}"] for key, count in fields.items() if count]
        fields["open_parameters"] = [name for name, value in model.parameters.items() if value is None]
        assembly = _assembled(model, fields["open_parameters"])
        if assembly is None:
            notes = [f"It is ready for formulas and `rcnet solve`. Numbers need {listing(fields['open_parameters'])}."]
        else:
            obstacles = _obstacles(assembly)
            system = System(assembly)
            fields |= {"unknowns": system.size, "linear": system.is_linear}
            fields["ready"] = {name: error is None for name, error in obstacles.items()}
            rows.append(["unknown temperatures", f"{system.size - len(assembly.equations.variables):,}"])
            rows += [["states", f"{len(assembly.states):,}"]] * bool(assembly.states)
            notes = [f"It is {'linear' if system.is_linear else 'nonlinear'}."]
            notes += [f"{name}: {error.message if error else 'ready'}" for name, error in obstacles.items()]
            warn_of_thick_solids(net)
        table = TextTable(f"{self.model} is a valid model.", ["item", "count"], rows, "\n".join(notes))
        self.show(table.text(), fields)
        return 0


def _assembled(model: Model, open_parameters: list[str]) -> Assembly | None:
    """The assembly; None if it only waits for values."""
    try:
        return build(model)
    except ModelError as error:
        if open_parameters and "no value" in error.message:
            return None
        raise


def _obstacles(assembly: Assembly) -> dict[str, ModelError | None]:
    """What stands in the way of a steady solve and of a transient. If both are barred, that is an error."""
    equations, model = assembly.equations, assembly.model
    start = Moment.at(0.0, np.zeros(len(equations.schedule.switches)))
    thermostat = _obstacle(model, lambda: require_no_thermostat(equations.schedule))
    floating = None if thermostat else _obstacle(model, lambda: require_steady_state(equations, start))
    transient = _obstacle(model, lambda: require_capacities(assembly)) or _obstacle(
        model, lambda: initial_state(assembly)
    )
    if transient and (thermostat or floating):
        raise floating or transient
    if floating:
        warn(str(floating))
    return {"steady": thermostat or floating, "transient": transient}


def _obstacle(model: Model, check: Callable[[], Any]) -> ModelError | None:
    try:
        with located(model.lines):
            check()
    except ModelError as error:
        return error
    return None
