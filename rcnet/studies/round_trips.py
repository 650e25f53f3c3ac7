"""The study that takes a sketch to its mesh and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import rcnet as rc
from rcnet.core.errors import warn
from rcnet.model.network import Network
from rcnet.studies.options import VALUE, option
from rcnet.studies.study import Converging, Outcome


@dataclass(frozen=True, kw_only=True)
class Refine(Converging):
    """Mesh a placed sketch, and correct it to answer as its mesh does."""

    heading = "From sketch to mesh"

    time: Any = option(VALUE, "TIME", "when signals are read", 0)

    def prepared(self, net: Network) -> Network:
        if self.cells is not None:
            warn("refining makes its own grids, so `cells` does not count. Give a `tolerance` instead.")
        return Converging.prepared(replace(self, cells=None, mesh=False), net)

    def perform(self, net: Network) -> Outcome:
        trip = rc.round_trip(net, self.tolerance, time=self.time)
        caption = "Temperatures" if trip.corrected_model is None else "The sketch over its geometry, and the mesh"
        return Outcome(trip, {caption: trip.plot})
