"""The flows of links that are held in bulk. Each is worked out from the temperatures at its ends, when asked for."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rcnet.core.results import Readings
from rcnet.model.plain_links import LAWS, BulkEdges
from rcnet.system.assembly import Assembly


def potentials(assembly: Assembly, temperatures: Any) -> np.ndarray:
    """For each law along a first axis, the flow through a unit conductance to 0 K."""
    kelvin = np.asarray(temperatures) + assembly.scope.offset
    return np.array([law.heat(1.0, kelvin, 0.0, kelvin, 0.0) for law in LAWS])


def flow_readings(assembly: Assembly, heat: Any, names: Sequence[Hashable], of_names: np.ndarray | None) -> Readings:
    """All flows: the ``heat`` that the flow outputs have read, and those in bulk from the `potentials` of ``names``."""
    metered = dict(zip(assembly.flows, heat, strict=False))
    if of_names is None or not isinstance(edges := assembly.model.edges, BulkEdges):
        return Readings(metered)
    return Readings(_Flows(edges, metered, names, of_names))


class _Flows(Mapping[Hashable, Any]):
    def __init__(
        self, edges: BulkEdges, metered: Mapping[Hashable, Any], names: Sequence[Hashable], of_names: np.ndarray
    ) -> None:
        self._edges, self._plain, self._metered = edges, edges.plain, metered
        self._names, self._potentials = names, of_names

    @cached_property
    def _links(self) -> dict[Hashable, int]:
        return {name: link for link, name in enumerate(self._plain.names)}

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = {name: row for row, name in enumerate(self._names)}
        return np.array([rows[node] for node in self._plain.nodes])

    def _flows(self, links: int | slice) -> np.ndarray:
        plain, rows = self._plain, self._rows
        laws = plain.laws[links]
        drops = self._potentials[laws, rows[plain.i[links]]] - self._potentials[laws, rows[plain.j[links]]]
        return plain.conductances[links] * drops

    @cached_property
    def _numbers(self) -> list[float]:
        return self._flows(slice(None)).tolist()

    def __getitem__(self, name: Hashable) -> Any:
        if name in self._metered:
            return self._metered[name]
        link = self._links[name]
        if self._potentials.ndim == 2:
            return self._numbers[link]
        history = self._flows(link)
        history.flags.writeable = False
        return history

    def __contains__(self, name: object) -> bool:
        return name in self._metered or name in self._links

    def __iter__(self) -> Iterator[Hashable]:
        wholes = [edge.whole for edge in self._edges.singles]
        names = dict.fromkeys([*self._edges.in_order(self._plain.names, wholes), *self._metered])
        return (name for name in names if name in self)

    def __len__(self) -> int:
        return len(self._metered) + len(self._plain)
