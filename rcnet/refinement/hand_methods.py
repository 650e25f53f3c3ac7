"""A body as a placed sketch, by the two hand methods of the textbooks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

import networkx as nx

from rcnet.core import limits
from rcnet.core.display import label
from rcnet.core.errors import ModelError, inside, item, listing, suggest, warn
from rcnet.expr.algebra import Value
from rcnet.mesh.probing import body_of
from rcnet.mesh.refine import copied
from rcnet.model.bodies import Surface
from rcnet.model.elements.links import Contact, Convection, Link, Radiation
from rcnet.model.elements.solids import Slab
from rcnet.model.network import Network
from rcnet.model.places.amounts import Amount, AmountScope
from rcnet.model.places.cuboids import (
    Coordinate,
    Cuboid,
    Face,
    common,
    face_of,
    faces_of,
    joined,
    shared,
    uncovered,
    within,
    without,
)
from rcnet.model.places.geometry import GEOMETRY, Frame, Geometry, Matter, refuse_many_layers
from rcnet.model.reading import Model, located, read_verbatim
from rcnet.model.records import Slot

METHODS = ("isothermal_planes", "parallel_paths")
_HELD = 1e12  # W/(m² K): the contact by which a surface holds only a part of a plane


class _Strip(NamedTuple):
    """The box of one slab. Those of one ``path`` that end on the same plane share a node."""

    matter: Matter
    path: int


class _Joint(NamedTuple):
    """A node of the sketch. Below a ``contact`` there is one more on the plane."""

    path: int
    plane: Coordinate
    contact: int | None = None


def to_sketch(net: nx.Graph, along: str = "x", method: str = "isothermal_planes", body: Hashable = None) -> Network:
    """Write a body as a placed sketch of slabs, in the body's own parameters.

    For a linear body between two boundaries, the two methods bound the resistance: "isothermal_planes" from
    below, and "parallel_paths" from above.

    Parameters
    ----------
    net : networkx graph
    along : {"x", "y", "z", "r"}
        The axis along which the heat runs.
    method : {"isothermal_planes", "parallel_paths"}
        The first takes every plane across that axis to be at one temperature. The second lets no heat cross
        from one path along it to the next.
    body : name, optional
        Needed if the model has several.

    Returns
    -------
    Network
        With the body as its ``geometry``, so that it has formulas and can be meshed and corrected.

    Examples
    --------
    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_nodes_from([("inside", {"T": 301}), ("outside", {"T": 300})])
    >>> regions = {"wool": {"material": {"k": 1}, "x": [0, 2], "y": [0, 2]}}
    >>> regions["stud"] = {"material": {"k": 3}, "x": [0, 1], "y": [0, 1]}
    >>> net.add_body("wall", regions=regions, surfaces={"a": {"x": 0, "to": "inside"}, "b": {"x": 2, "to": "outside"}})
    >>> for method in ("isothermal_planes", "parallel_paths"):
    ...     print(round(1 / rc.steady(rc.to_sketch(net, "x", method)).supplied["inside"], 3))
    0.75
    0.8
    """
    model = read_verbatim(net)
    if method not in METHODS:
        raise ModelError(f"{method!r} is not a method. {suggest(method, METHODS)}")
    if model.places is not None or any(each.sites for name, each in model.bodies.items() if body in (name, None)):
        raise ModelError(
            "the model is already a placed sketch, or the mesh of one. Use that sketch, or `bracket` for its bounds."
        )
    body = next(iter(model.bodies)) if body is None and len(model.bodies) == 1 else body
    if body not in model.bodies:
        raise ModelError(f"name one of the model's bodies. {suggest(body, model.bodies)}")
    if along not in model.bodies[body].axes:
        raise ModelError(f"{body!r} has no axis {along!r}. Choose {listing(model.bodies[body].axes, 'or')}.")
    with located(model.lines), item("bodies", body):
        return _Sketcher(net, model, body, along).sketch(method)


class _Sketcher:
    def __init__(self, graph: nx.Graph, model: Model, name: Hashable, axis: str) -> None:
        self.model, self.name, self.body, self.axis = model, name, model.bodies[name], axis
        self.net = copied(graph, model)
        self.net.remove_node(name)
        self.frame, self.amounts = Frame(self.body, model.scope()), AmountScope(model.scope())
        layers = self.frame.layers_of(self.body.regions)
        self.frame.spread_over(layers)
        self.matter = self.frame.painted(layers)
        refuse_many_layers(self.matter)
        self.solids = [part.box for part in self.matter]
        self.surfaces = self._surfaces()
        self.taken = {label(each) for each in (*graph, *model.probes, *(edge.name for edge in model.edges))}
        self.added: list[Hashable] = []

    def sketch(self, method: str) -> Network:
        strips = self._planes() if method == METHODS[0] else self._paths()
        if len(strips) > limits.PLACED_BOXES:
            raise ModelError(f"it needs {len(strips):,} slabs, more than the limit of {limits.PLACED_BOXES:,}.")
        strips = [part for strip in strips for part in self._split_at_contacts(strip)]
        ends: dict[_Joint, list[Face]] = {}
        for strip in strips:
            for side in (0, 1):
                ends.setdefault(self._joint(strip, side), []).append(face_of(strip.matter.box, self.axis, side))
        nodes = self._nodes(ends)
        for joint, faces in ends.items():
            self._add_conditions(nodes[joint], faces)
            if joint.contact is not None:
                h = self.body.contacts[joint.contact].h
                self._link(nodes[joint], nodes[joint._replace(contact=None)], "contact", Contact(h))
        counts, seen = Counter(strip.matter.region for strip in strips), Counter[Hashable]()
        for strip in strips:
            region = strip.matter.region
            seen[region] += 1
            low, high = (nodes[self._joint(strip, side)] for side in (0, 1))
            if low != high:
                name = label(region) + f"_{seen[region]}" * (counts[region] > 1)
                self._link(low, high, name, self._slab(strip.matter))
                self._add_side_films(strip.matter.box, low, high)
        self._drop_dead_paths()
        self._finish()
        return self.net

    def _surfaces(self) -> dict[Hashable, list[Face]]:
        """The faces of each surface that is not adiabatic or broad. A later one replaces an earlier one."""
        left, found = uncovered(faces_of(self.solids), self.solids), {}
        for name, surface in reversed(list(self.body.surfaces.items())):
            if surface.face is not None:
                continue
            with inside("surfaces", name):
                faces = within(left, self.frame.ranges(surface, flat=True))
            left = [
                face._replace(ranges=part)
                for face in left
                for part in without(face.ranges, [other.ranges for other in faces if other[:3] == face[:3]])
            ]
            if _acts(surface):
                found[name] = faces
        return found

    def _planes(self) -> list[_Strip]:
        cuts = sorted({end for box in self.solids for end in box[self.axis]})
        return [_Strip(part, 0) for ends in pairwise(cuts) for part in self._inside({self.axis: ends})]

    def _paths(self) -> list[_Strip]:
        """Cut across the other axes at every edge, and join again the columns that are alike."""
        boxes = self.solids + [face.box for faces in self.surfaces.values() for face in faces]
        across = [axis for axis in self.frame.axes if axis != self.axis]
        ranges = [list(pairwise(sorted({end for box in boxes for end in box[axis]}))) for axis in across]
        if math.prod(map(len, ranges)) > limits.PLACED_BOXES:
            raise ModelError(f"it has more parallel paths than the limit of {limits.PLACED_BOXES:,}.")
        alike: dict[Hashable, list[Cuboid]] = {}
        for column in (dict(zip(across, each, strict=True)) for each in product(*ranges)):
            parts = self._inside(column)
            faces = [face_of(part.box, self.axis, side) for part in parts for side in (0, 1)]
            contents = tuple((part.region, id(part.material), part.box[self.axis]) for part in parts)
            alike.setdefault((contents, *(tuple(self._covering([face])) for face in faces)), []).append(column)
        columns = sorted((each for some in alike.values() for each in joined(some)), key=lambda c: list(c.values()))
        return [_Strip(part, path) for path, column in enumerate(columns) for part in self._inside(column)]

    def _inside(self, window: Cuboid) -> list[Matter]:
        """The matter in a window, in as few boxes as may be, in order along the axis."""
        alike: dict[tuple[Hashable, int, bool], tuple[Matter, list[Cuboid]]] = {}
        for part in self.matter:
            if (box := common(part.box, window)) is not None:
                alike.setdefault((part.region, id(part.material), part.heated), (part, []))[1].append(box)
        parts = [part._replace(box=box) for part, boxes in alike.values() for box in joined(boxes)]
        return sorted(parts, key=lambda part: (part.box[self.axis], *part.box.values()))

    def _contacts_above(self, matter: Matter) -> Iterator[tuple[int, Face]]:
        top = face_of(matter.box, self.axis, 1)
        for number, contact in enumerate(self.body.contacts):
            beyond = [part.box for part in self.matter if {part.region, matter.region} == set(contact.between)]
            for face in shared([top], [face_of(box, self.axis, 0) for box in beyond]):
                yield number, face

    def _split_at_contacts(self, strip: _Strip) -> list[_Strip]:
        """Parts whose upper face has one contact all over, or none."""
        box = strip.matter.box
        touching = [{**box, **face.ranges} for _, face in self._contacts_above(strip.matter)]
        return [strip._replace(matter=strip.matter._replace(box=part)) for part in touching + without(box, touching)]

    def _joint(self, strip: _Strip, side: int) -> _Joint:
        contact = next((number for number, _ in self._contacts_above(strip.matter)), None) if side else None
        return _Joint(strip.path, strip.matter.box[self.axis][side], contact)

    def _covering(self, faces: Iterable[Face]) -> dict[Hashable, list[Face]]:
        """The parts of some faces that lie in each surface."""
        found: dict[Hashable, list[Face]] = {}
        for face in faces:
            for name, own in self.surfaces.items():
                if parts := within([other for other in own if other[:3] == face[:3]], face.box):
                    found.setdefault(name, []).extend(parts)
        return found

    def _nodes(self, ends: dict[_Joint, list[Face]]) -> dict[_Joint, Hashable]:
        """A new node for each joint, but for those that a surface holds all over."""
        planes = sorted({joint.plane for joint in ends})
        has_paths = any(joint.path for joint in ends)
        nodes = {}
        for joint in sorted(ends, key=lambda each: (each.path, each.plane, each.contact is None)):
            covering = self._covering(ends[joint])
            held = [name for name in covering if self.body.surfaces[name].is_held]
            if len(held) == 1 and math.isclose(_size(covering[held[0]]), _size(ends[joint])):
                nodes[joint] = self.body.surfaces[held[0]].to
                continue
            path = f"path{joint.path + 1}_" * has_paths
            nodes[joint] = self._new(
                f"{path}{self.axis}{planes.index(joint.plane)}" + "_low" * (joint.contact is not None)
            )
            self.net.add_node(nodes[joint], **({} if self.body.T0 is None else {"T0": self.body.T0}))
            self.added.append(nodes[joint])
        return nodes

    def _add_conditions(self, node: Hashable, faces: list[Face]) -> None:
        if node not in self.added:
            return
        for name, parts in self._covering(faces).items():
            surface = self.body.surfaces[name]
            if math.isclose(_size(parts), _size(uncovered(faces, self.solids))):
                self._add_surface(node, name, surface, None, self.frame.metric.area(parts))
                continue
            for side in (0, 1):
                some = [part for part in parts if part.side == side]
                for ranges in joined(part.ranges for part in some):
                    face = some[0]._replace(ranges=ranges)
                    self._add_surface(node, name, surface, _typed_box(face.box), self.frame.metric.area([face]))

    def _add_side_films(self, box: Cuboid, low: Hashable, high: Hashable) -> None:
        """The surfaces along a slab act on its free ends: on each, for the half that is nearer."""
        start, end = box[self.axis]
        middle = Coordinate((start.at + end.at) / 2, (start.amount + end.amount) * 0.5)
        halves = {low: (start, middle), high: (middle, end)}
        free = [node for node in halves if node in self.added]
        for node, ends in halves.items() if len(free) == 2 else [(free[0] if free else None, (start, end))]:
            part = {**box, self.axis: ends}
            for name, on, area in self._along(part):
                surface = self.body.surfaces[name]
                if surface.is_held or node is None:
                    raise ModelError(
                        f"heat would enter across {self.axis} here, which the hand methods cannot follow. "
                        "Choose another axis, or give the surfaces an `h`.",
                        path=("bodies", self.name, "surfaces", name),
                    )
                self._add_surface(node, name, surface, on, area)

    def _along(self, box: Cuboid) -> Iterator[tuple[Hashable, dict[str, Any], Amount]]:
        """The surfaces that run along a box: the name of each, its box there, and its area."""
        metric = self.frame.metric
        for name, faces in self._covering(face for face in faces_of([box]) if face.axis != self.axis).items():
            yield from ((name, _typed_box(face.box), metric.area([face])) for face in faces)
        for side in ("front", "back"):
            left = [box]
            for name, surface in reversed(list(self.body.surfaces.items())):
                if surface.face in (side, "both"):
                    window = self.frame.ranges(surface, flat=True)
                    for part in filter(None, (common(each, window) for each in left if _acts(surface))):
                        yield name, _typed_box(part) | {"face": side}, metric.extent(part)
                    left = [rest for each in left for rest in without(each, [window])]

    def _add_surface(self, node: Hashable, name: Hashable, surface: Surface, on: Any, area: Amount) -> None:
        if surface.is_held:
            self._link(node, surface.to, name, Contact(_HELD, on=on))
        if surface.h is not None:
            self._link(node, surface.to, name, Convection(surface.h, on=on))
        if surface.emissivity is not None:
            self._link(node, surface.surroundings, f"{label(name)}_radiation", Radiation(surface.emissivity, on=on))
        if surface.flux is not None:
            heat = self._amount(surface.flux, "W/m^2", name) * area
            before = self.net.nodes[node].get("Q")
            self.net.nodes[node]["Q"] = (heat if before is None else heat + self._amount(before, "W", name)).typed()

    def _slab(self, matter: Matter) -> Slab:
        region, heat = self.body.regions[matter.region], {}
        if matter.heated and region.generation is not None:
            heat["generation"] = region.generation
        elif matter.heated and region.Q is not None:
            boxes = joined(part.box for part in self.matter if part.region == matter.region and part.heated)
            share = self.frame.metric.volume([matter.box]) / self.frame.metric.volume(boxes)
            whole = boxes == [matter.box]
            heat["Q"] = region.Q if whole else (self._amount(region.Q, "W", matter.region) * share).typed()
        return Slab(along=self.axis, **_typed_box(matter.box), **heat)

    def _amount(self, typed: Value, unit: str, owner: Hashable) -> Amount:
        self.amounts.owner = owner
        return self.amounts.value(typed, Slot(unit, "any"))

    def _new(self, name: str) -> str:
        found = next(each for n in range(1, 10**6) if (each := name + f"_{n}" * (n > 1)) not in self.taken)
        self.taken.add(found)
        return found

    def _link(self, source: Hashable, target: Hashable, name: Hashable, link: Link) -> None:
        self.net.add_edge(source, target, self._new(label(name)), link=link)

    def _drop_dead_paths(self) -> None:
        """A path that reaches no surface carries no heat."""
        added = set(self.added)
        for nodes in [each for each in nx.weakly_connected_components(self.net) if each <= added]:
            links = [link for *_, link in self.net.edges(nodes, data="link") if isinstance(link, Slab)]
            heats = [self.net.nodes[node].get("Q") for node in nodes]
            if any(heat is not None for heat in (*heats, *(h for link in links for h in (link.Q, link.generation)))):
                raise ModelError(
                    f"some of its heat has no path along {self.axis} to a surface. Choose another axis, or "
                    f"{METHODS[0]}."
                )
            self.net.remove_nodes_from(nodes)

    def _finish(self) -> None:
        net, body = self.net, self.body
        regions = {name: region._with(Q=None, generation=None) for name, region in body.regions.items()}
        net.graph[GEOMETRY] = Geometry.from_mapping(body.to_mapping() | {"regions": regions, "surfaces": {}})
        net.graph.pop("studies", None)
        net.parameters.update(self.amounts.declared)
        for name, probe in self.model.probes.items():
            if body_of(self.model, probe) != self.name:
                continue
            part = label(probe.target).removeprefix(label(self.name))
            if part[1:] in map(label, body.surfaces):
                warn(f"the sketch has no surface {probe.target!r}, so the probe {name!r} is left out.")
                del net.probes[name]
            else:
                net.probes[name] = probe.aimed_at(GEOMETRY + part)


def _acts(surface: Surface) -> bool:
    return (surface.to, surface.emissivity, surface.flux) != (None, None, None)


def _size(faces: Iterable[Face]) -> float:
    """A measure by which to tell whether one set of faces fills another."""
    return sum(math.prod(high.at - low.at for low, high in face.ranges.values()) for face in faces)


def _typed_box(box: Cuboid) -> dict[str, Any]:
    typed = {axis: [end.amount.typed() for end in box[axis]] for axis in sorted(box)}
    return {axis: ends[0] if box[axis][0] == box[axis][1] else ends for axis, ends in typed.items()}
