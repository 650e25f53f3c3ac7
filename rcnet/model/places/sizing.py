"""Places worked out into ordinary fields: lengths, areas, materials and capacities, in the model's parameters.

This happens once, when a graph is read, so that no solver needs to know of places.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rcnet.core.errors import ModelError, inside, item
from rcnet.expr.algebra import Expr, Value
from rcnet.model.bodies import axes_in
from rcnet.model.boxes import by_axis
from rcnet.model.elements.links import Film, Link
from rcnet.model.elements.solids import Cylinder, Slab, Solid, Sphere
from rcnet.model.materials import Latent, Material, Properties, SpecificLatent, properties
from rcnet.model.places.amounts import Amount, AmountScope, total
from rcnet.model.places.cuboids import Cuboid, common, face_of, joined, without
from rcnet.model.places.geometry import GEOMETRY, Matter, refuse_many_layers
from rcnet.model.places.ordering import POSITION, EdgeOrder, edge_orders
from rcnet.model.places.survey import Placed, Survey, placed, survey_of
from rcnet.model.probes import Probe
from rcnet.model.records import Slot

if TYPE_CHECKING:
    from rcnet.model.reading import Edge, Model, Node

_FACTOR = Slot("", "nonnegative", "never")
_HEAT = Slot("W", "any")
_GENERATION = Slot("W/m^3", "any")
_SIZED = ("length", "area", "r_inner", "r_outer", "material")


@dataclass(frozen=True)
class Places:
    """The model as it was ``typed``, and the ``orders`` of edges on which its sizes rest."""

    typed: Model
    orders: list[EdgeOrder]

    def followed(self, model: Model) -> Model:
        """A sized model whose parameters have changed, sized again if that has moved one edge past another."""
        if not self.orders:
            return model
        scope = model.scope()
        if all(order.holds(scope) for order in self.orders):
            return model
        with np.errstate(all="ignore"):
            ends = [scope.value(end, POSITION) for order in self.orders for end in (order.low, order.high)]
        if any(isinstance(end, Expr) for end in ends):
            return model
        if any(np.ndim(end) for end in ends):
            raise ModelError("the placed pieces do not lie alike in all cases. Solve them one by one.")
        own = {name: model.parameters[name] for name in self.typed.parameter_names() if name in model.parameters}
        return _resized(model, sized(self.typed.with_parameters(own)))


def _resized(model: Model, fresh: Model) -> Model:
    """A model with the sizes of a fresh one. All else stays, as a sweep may have rewritten it."""
    assert fresh.places is not None
    typed, nodes, edges = fresh.places.typed, dict(model.nodes), []
    regions = typed.geometry.regions.values() if typed.geometry else ()
    heats = ["Q", "generation"] * any((region.Q, region.generation) != (None, None) for region in regions)
    for name, node in typed.nodes.items():
        if node.block is not None and node.C is None:
            nodes[name] = nodes[name]._with(C=fresh.nodes[name].C, latent=fresh.nodes[name].latent)
        if node.block is not None and heats:
            nodes[name] = nodes[name]._with(Q=fresh.nodes[name].Q)
    for edge, new, given in zip(model.edges, fresh.edges, typed.edges, strict=True):
        keys = [key for key in _SIZED if hasattr(new.link, key) and getattr(given.link, key, None) is None]
        keys += heats * (isinstance(given.link, Solid) and given.link.is_placed)
        edges.append(edge._replace(link=edge.link._with(**{key: getattr(new.link, key) for key in keys})))
    parameters = {**fresh.parameters, **model.parameters}
    return replace(model, nodes=nodes, edges=edges, parameters=parameters, places=fresh.places)


def sized(model: Model) -> Model:
    """A model as typed, with its places worked out."""
    survey = survey_of(model)
    sizer = _Sizer(survey, AmountScope(model.scope()))
    nodes = dict(model.nodes)
    for name, block in survey.blocks.items():
        with item("nodes", name, "block"):
            nodes[name] = sizer.node(nodes[name], block)
    for name in (*survey.blocks, *survey.ends):
        if nodes[name].T is None and nodes[name].T0 is None and (name in survey.blocks or not survey.is_lump(name)):
            nodes[name] = nodes[name]._with(T0=sizer.start(name))
    edges = []
    for edge in model.edges:
        with edge.blamed():
            edges.append(edge._replace(link=sizer.link(edge)))
    edges_by_axis = survey.frame.coordinates if survey.matter else {}
    orders = [order for each in edges_by_axis.values() for order in edge_orders(each, survey.frame.scope)]
    return replace(
        model,
        nodes=nodes,
        edges=edges,
        probes=_sketch_probes(survey, edges),
        parameters={**model.parameters, **sizer.scope.declared},
        places=Places(model, orders),
    )


def aims_at_geometry(model: Model, probe: Probe) -> bool:
    """Whether a probe is of the body that the sketch becomes, or of one of its regions or surfaces."""
    if GEOMETRY in model.bodies or any(edge.name == probe.target for edge in model.edges):
        return False
    return isinstance(probe.target, str) and probe.target.partition(".")[0] == GEOMETRY


def _sketch_probes(survey: Survey, edges: list[Edge]) -> dict[Hashable, Probe]:
    """In the sketch, the extreme of the geometry is that of the placed pieces. Its other probes wait for the mesh."""
    probes = {}
    for name, probe in survey.model.probes.items():
        if not aims_at_geometry(survey.model, probe):
            probes[name] = probe
        elif probe.target == GEOMETRY and probe.kind in ("max", "min") and survey.pieces():
            links = {edge.name: placed(edge) for edge in edges if edge.name in survey.solids}
            heated = [key for key, link in links.items() if (link.Q, link.generation) != (None, None)]
            nodes = [{node: 1.0} for node in dict.fromkeys([*survey.blocks, *survey.ends])]
            probes[name] = probe._with(**{probe.kind: heated + nodes})
    return probes


class _Sizer:
    def __init__(self, survey: Survey, scope: AmountScope) -> None:
        self.survey, self.scope = survey, scope

    def node(self, node: Node, block: Placed) -> Node:
        """A node with the capacity of its block, unless it gives its own."""
        capacity, latent = node.C, node.latent
        factor = node.block.capacity_factor
        if capacity is None:
            refuse_many_layers(block.matter)
            stored = self._integral(block.matter, "rho_c")
            capacity = (stored * self._factor(factor)).typed() if stored.terms else None
        elif factor is not None:
            self.scope.owner = block.path[1]
            capacity = (self.scope.value(capacity, Slot("J/K")) * self._factor(factor)).typed()
        if latent is None and (found := self._latent(block.matter)) is not None:
            latent = Latent(found.heat.typed(), found.start, found.end)
        heat = self._with_region_heat(block, node.Q, None)
        return node._with(block=None, C=capacity, latent=latent, Q=node.Q if heat is None else heat)

    def start(self, name: Hashable) -> Value:
        """Where the geometry says that a placed node starts, if that is one temperature."""
        geometry, block = self.survey.geometry, self.survey.blocks.get(name)
        regions = [geometry.regions.get(part.region) for part in block.matter] if block else [None]
        first, *rest = (geometry.T0 if region is None or region.T0 is None else region.T0 for region in regions)
        return None if any(other != first for other in rest) or axes_in(first, self.scope) else first

    def _with_region_heat(self, piece: Placed, Q: Value, generation: Value) -> Value:
        """A piece's own heat with its share of that of the geometry's regions, W. None if it has no such share."""
        metric, shares = self.survey.frame.metric, []
        for name, region in self.survey.geometry.regions.items():
            own, whole = (
                joined(part.box for part in matter if part.region == name and part.heated)
                for matter in (piece.matter, self.survey.matter)
            )
            self.scope.owner = name
            if own and region.generation is not None:
                shares.append(self.scope.value(region.generation, _GENERATION) * metric.volume(own))
            elif own and region.Q is not None:
                is_whole = not any(without(box, own) for box in whole)
                share = 1.0 if is_whole else metric.volume(own) / metric.volume(whole)
                shares.append(self.scope.value(region.Q, _HEAT) * share)
        if not shares:
            return None
        self.scope.owner = piece.path[1]
        if Q is not None:
            shares.append(self.scope.value(Q, _HEAT))
        if generation is not None:
            shares.append(self.scope.value(generation, _GENERATION) * metric.volume(piece.boxes))
        return total(shares).typed()

    def link(self, edge: Edge) -> Link:
        survey, link = self.survey, edge.link
        if edge.name in survey.solids:
            return self._solid(edge, survey.solids[edge.name])
        if isinstance(link, Film) and link.is_placed:
            area = (survey.films.get(edge.name) or survey.contacts[edge.name]).area
            return link._with(**{"area": area.typed()} | link.to_mapping() | {"on": None})
        return link

    def _solid(self, edge: Edge, solid: Placed) -> Solid:
        link, metric, [box] = placed(edge), self.survey.frame.metric, solid.boxes
        axis, side = link.direction
        low, high = box[axis]
        heat = self._with_region_heat(solid, link.Q, link.generation)
        fields = {"Q": link.Q, "generation": link.generation} if heat is None else {"Q": heat}
        fields |= self._filling(link, solid, axis)
        if axis != "r":
            area = metric.area([face_of(box, axis, side)])
            return Slab(length=(high.amount - low.amount).typed(), area=area.typed(), **fields)
        fields |= {"r_inner": low.amount.typed(), "r_outer": high.amount.typed(), "along": None if side else "-r"}
        if metric.coordinates == "spherical":
            return Sphere(**fields)
        return Cylinder(length=(metric.extent(face_of(box, axis, side).ranges) * metric.breadth).typed(), **fields)

    def _filling(self, link: Any, solid: Placed, axis: str) -> dict[str, Any]:
        """The material of a solid link: as typed where that will do, or else the one that stands for its box."""
        refuse_many_layers(solid.matter)
        first, [box] = solid.matter[0].material, solid.boxes
        is_uniform = all(part.material is first or part.material == first for part in solid.matter)
        is_uniform = is_uniform and joined(part.box for part in solid.matter) == [box]
        if is_uniform and link.capacity_factor is None:
            if link.k is not None:
                return {"k": link.k, "rho": link.rho, "c": link.c}
            with inside("material"):
                if not isinstance(properties(first, AmountScope(self.scope.numeric)).k, tuple):
                    return {"material": first}
        if is_uniform:
            found = self._properties(first)
            k, rho, c, latents = self._k(first, axis), found.rho, found.c, found.latents
        else:
            volume, mass = self.survey.frame.metric.volume([box]), self._integral(solid.matter, "rho")
            k, rho, c = self._series_of_planes(solid.matter, box, axis), None, None
            if mass.terms:
                rho, c = mass / volume, self._integral(solid.matter, "rho_c") / mass
            latent = self._latent(solid.matter)
            latents = () if latent is None else (latent._with(heat=latent.heat / volume),)
        if rho is None or c is None:
            return {"material": Material(k=k.typed())}
        melting = _one(list(latents))
        return {
            "material": Material(
                k=k.typed(),
                rho=rho.typed(),
                c=(c * self._factor(link.capacity_factor)).typed(),
                latent=melting and SpecificLatent((melting.heat / rho).typed(), melting.start, melting.end),
            )
        }

    def _series_of_planes(self, matter: list[Matter], box: Cuboid, axis: str) -> Amount:
        """The conductivity of a box of several materials, if every plane across it is at one temperature."""
        frame, resistance = self.survey.frame, Amount()
        metric, from_centre = frame.metric, box[axis][0].at == 0
        for ends in pairwise(sorted({*box[axis], *(end for part in matter for end in part.box[axis])})):
            cut = [(part, common(part.box, {axis: ends})) for part in matter]
            across = [
                self._k(part.material, axis) * metric.extent(face_of(slice_, axis, 0).ranges)
                for part, slice_ in cut
                if slice_ is not None
            ]
            if not across:
                raise ModelError(f"`geometry` is void at {frame.describe({axis: ends})}, which cuts it in two.")
            resistance += metric.path(axis, *ends, from_centre) / total(across)
        return metric.path(axis, *box[axis], from_centre) / (resistance * metric.extent(face_of(box, axis, 0).ranges))

    def _properties(self, material: Any) -> Properties:
        self.scope.owner = material if isinstance(material, str) else "material"
        with inside("material"):
            return properties(material, self.scope)

    def _k(self, material: Any, axis: str) -> Amount:
        body = self.survey.frame.body
        with inside("material"):
            return by_axis(self._properties(material).k, body.coordinates, body.axes)[body.axes.index(axis)]

    def _volumes(self, matter: list[Matter]) -> list[tuple[Properties, Amount]]:
        """Each material with its volume."""
        boxes: dict[Hashable, tuple[Any, list[Cuboid]]] = {}
        for part in matter:
            key = part.material if isinstance(part.material, str) else id(part.material)
            boxes.setdefault(key, (part.material, []))[1].append(part.box)
        metric = self.survey.frame.metric
        return [(self._properties(material), metric.volume(parts)) for material, parts in boxes.values()]

    def _integral(self, matter: list[Matter], key: str) -> Amount:
        """A property per volume, summed over the materials that have a capacity."""
        return total(getattr(found, key) * volume for found, volume in self._volumes(matter) if found.rho_c is not None)

    def _latent(self, matter: list[Matter]) -> Latent | None:
        known = [part for part in matter if part.material is not None]
        heats = [
            latent._with(heat=latent.heat * volume)
            for found, volume in self._volumes(known)
            for latent in found.latents
        ]
        return _one(heats)

    def _factor(self, typed: Value) -> Amount:
        with inside("capacity_factor"):
            return Amount.constant(1) if typed is None else self.scope.value(typed, _FACTOR)


def _one(latents: list[Latent]) -> Latent | None:
    """Latent heats that melt together, as one."""
    if len({(str(latent.start), str(latent.end)) for latent in latents}) > 1:
        raise ModelError("its box holds materials that melt at different temperatures. Give each a box of its own.")
    return latents[0]._with(heat=total(latent.heat for latent in latents)) if latents else None
