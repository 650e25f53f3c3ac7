"""Where each piece of a placed sketch lies, and which faces its links act on. What is wrong with that is found here."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

from rcnet.core import limits
from rcnet.core.errors import ModelError, inside, item, listing, suggest
from rcnet.expr.algebra import names_in
from rcnet.expr.parser import RESERVED
from rcnet.model.bodies import Body, Region
from rcnet.model.boxes import Box
from rcnet.model.elements.links import Contact, Film
from rcnet.model.elements.solids import Placeable, Sphere
from rcnet.model.materials import Material
from rcnet.model.places import cuboids
from rcnet.model.places.amounts import Amount
from rcnet.model.places.cuboids import Cuboid, Face, common, face_of, faces_of, touch, without
from rcnet.model.places.geometry import GEOMETRY, Frame, Geometry, Matter
from rcnet.model.records import keyed_fields

if TYPE_CHECKING:
    from rcnet.model.reading import Edge, Model

_STAND_INS = (1.0, 1e-2, 1e-4, 1e2)  # m: the sizes that are tried for parameters with no value


class Placed(NamedTuple):
    """A solid link or a node's block: its boxes, and what is in them. It may bring its ``own`` material."""

    path: tuple[Hashable, ...]
    boxes: list[Cuboid]
    own: Any
    matter: list[Matter]

    @property
    def title(self) -> str:
        return f"the block of {self.path[1]!r}" if self.path[0] == "nodes" else repr(self.path[1])


class End(NamedTuple):
    """The face with which a solid link ends on a node."""

    link: Hashable
    face: Face


class Wetted(NamedTuple):
    """The ``node`` on whose behalf a film or contact acts, and the faces that it acts on with their ``area``."""

    node: Hashable
    faces: list[Face]
    area: Amount


class Survey:
    """The places of a model that is still as typed.

    Attributes
    ----------
    solids, blocks : dict
        What is placed, by the name of the link and of the node.
    ends : dict
        By node, the faces of the solids that end on it.
    contacts, films : dict
        By link: those that join two touching faces, and those that act on exposed ones.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.geometry = model.geometry or Geometry()
        self.edges = {edge.name: edge for edge in model.edges if _is_placed(edge.link)}
        self.solids: dict[Hashable, Placed] = {}
        self.blocks: dict[Hashable, Placed] = {}
        self.ends: dict[Hashable, list[End]] = {}
        self.contacts: dict[Hashable, Wetted] = {}
        self.films: dict[Hashable, Wetted] = {}
        self.matter: list[Matter] = []
        self.beneath: list[Matter] = []  # the geometry alone
        if self._typed_boxes() or self.geometry.regions:
            self.frame = Frame(self._outline(), model.scope())
            self._place()
            self._refuse_overlaps()
        for edge in model.edges:
            if edge.name not in self.solids and self.matter:
                with edge.blamed():
                    self._find_faces(edge)
        self._refuse_loose_ends()
        self._refuse_dry_films()

    def faces_at(self, node: Hashable) -> list[Face]:
        """Those of a node's block, or else those that end on it."""
        if node in self.blocks:
            return faces_of(cuboids.joined(part.box for part in self.blocks[node].matter))
        return [end.face for end in self.ends.get(node, ())]

    def is_lump(self, name: Hashable) -> bool:
        """Whether a node keeps one temperature in the mesh."""
        node = self.model.nodes[name]
        if node.T is not None or getattr(node, "hold", None) is not None:
            return True
        if name in self.blocks:
            return False
        stores = node.latent is not None or not (node.C is None or (isinstance(node.C, int | float) and node.C == 0))
        return stores or name not in self.ends

    def _typed_boxes(self) -> dict[tuple[Hashable, ...], Box]:
        boxes: dict[tuple[Hashable, ...], Box] = {}
        for name, edge in self.edges.items():
            boxes["links", name, edge.link.key] = placed(edge)
        for name, node in self.model.nodes.items():
            if node.block is not None:
                boxes["nodes", name, "block"] = node.block
        return boxes

    def _outline(self) -> Body:
        """A body with the coordinates, the axes and the breadth of the whole. Making it checks the geometry."""
        boxes = self._typed_boxes()
        for path, box in boxes.items():
            if (region := getattr(box, "region", None)) is not None and region not in self.geometry.regions:
                remedy = suggest(region, self.geometry.regions)
                raise ModelError(f"{region!r} is not a region of `geometry`. {remedy}", path=path)
        named = {axis for box in boxes.values() for axis in box.position}
        named |= {axis for region in self.geometry.regions.values() for axis in region.axes}
        coordinates = self.geometry.coordinates
        if coordinates is None and any(isinstance(edge.link, Sphere) for edge in self.edges.values()):
            coordinates = "spherical"
        coordinates = coordinates or ("cylindrical" if "r" in named else "cartesian")
        for path, box in boxes.items():
            with item(*path):
                box.check_axes(coordinates)
                if path[0] == "links":
                    placed(self.edges[path[1]]).check_coordinates(coordinates)
        regions: dict[Hashable, Region] = {
            path: Region(material=GEOMETRY, **box.position) for path, box in boxes.items() if box.position
        }
        fields = {key: getattr(self.geometry, key) for key in keyed_fields(Body)}
        fields |= {"coordinates": coordinates, "regions": {**self.geometry.regions, **regions}}
        with inside(GEOMETRY):
            body = Body(**fields)
        return self._with_breadth(body)

    def _with_breadth(self, body: Body) -> Body:
        """A 1-D sketch may give its area, or its length along the axis, in its solids."""
        for edge in self.edges.values():
            for key in ("area", "length"):
                if (typed := getattr(edge.link, key, None)) is None:
                    continue
                with edge.blamed(), inside(key):
                    if key != body.breadth:
                        raise ModelError(f"its box in {listing(body.axes)} gives its {key}. Take `{key}` out.")
                    if getattr(body, key) not in (None, typed):
                        raise ModelError(
                            f"the others have the {key} {getattr(body, key)!r}. Pieces of different "
                            f"{key}s need a range on another axis in place of `{key}`."
                        )
                body = replace(body, **{key: typed})
        return body

    def _place(self) -> None:
        frame, ranges = self.frame, {}
        with inside(GEOMETRY):
            layers = frame.layers_of(self.geometry.regions)
        for path, box in self._typed_boxes().items():
            with item(*path):
                ranges[path] = frame.ranges(box)
        if len(ranges) > limits.PLACED_BOXES:
            raise ModelError(f"{len(ranges):,} boxes pass the limit of {limits.PLACED_BOXES:,}. Describe a body.")
        frame.spread_over(layers, ranges.values())
        self.beneath = frame.painted(layers)
        for path, given in ranges.items():
            with item(*path):
                self._add(path, frame.whole(given))
        own = [part for each in self.pieces() if each.own is not None for part in each.matter]
        holes = [part.box for part in own]
        self.matter = [under._replace(box=box) for under in self.beneath for box in without(under.box, holes)] + own

    def pieces(self) -> list[Placed]:
        return [*self.solids.values(), *self.blocks.values()]

    def _add(self, path: tuple[Hashable, ...], box: Cuboid) -> None:
        name = path[1]
        if path[0] == "nodes":
            block = self.model.nodes[name].block
            if block.region is None:
                self.blocks[name] = self._filled(path, box, block.material)
            else:
                self.blocks[name] = self._region(path, block.region)
            return
        edge = self.edges[name]
        link = placed(edge)
        own = link.material if link.k is None else Material(k=link.k, rho=link.rho, c=link.c)
        self.solids[name] = self._filled(path, box, own)
        axis, side = link.direction
        self.ends.setdefault(edge.source, []).append(End(name, face_of(box, axis, 1 - side)))
        self.ends.setdefault(edge.target, []).append(End(name, face_of(box, axis, side)))

    def _filled(self, path: tuple[Hashable, ...], box: Cuboid, own: Any) -> Placed:
        if self.frame.is_void(own):
            raise ModelError("a void can neither conduct nor store heat. Cut holes in `geometry`.")
        if own is not None:
            return Placed(path, [box], own, [Matter(box, own)])
        parts = ((under, common(box, under.box)) for under in self.beneath)
        matter = [under._replace(box=part) for under, part in parts if part is not None]
        if not matter:
            raise ModelError(
                f"it has no material, and `geometry` has none at {self.frame.describe(box)}. Give it a `material`."
            )
        return Placed(path, [box], None, matter)

    def _region(self, path: tuple[Hashable, ...], region: Hashable) -> Placed:
        matter = [part for part in self.beneath if part.region == region]
        if not matter:
            raise ModelError(f"the region {region!r} is void, or later regions hide all of it. Name another.")
        return Placed(path, cuboids.joined(part.box for part in matter), None, matter)

    def _refuse_overlaps(self) -> None:
        for first, second in combinations(self.pieces(), 2):
            for overlap in filter(None, (common(a, b) for a in first.boxes for b in second.boxes)):
                raise ModelError(
                    f"{second.title} overlaps {first.title} at {self.frame.describe(overlap)}, so that material "
                    "would count twice. Make the boxes meet face to face.",
                    path=second.path,
                )

    def _find_faces(self, edge: Edge) -> None:
        link, ends = edge.link, (edge.source, edge.target)
        on = link.on if isinstance(link, Film) else None
        if on is not None:
            with inside("on"):
                self.films[edge.name] = self._picked(self._by_preference(ends)[0], on)
            return
        # Two blocks that touch conduct, unless a contact says otherwise. At the end of a solid, any link is the joint.
        if isinstance(link, Contact) or not all(end in self.blocks for end in ends):
            overlap = cuboids.shared(self.faces_at(edge.source), self.faces_at(edge.target))
            if overlap:
                self.contacts[edge.name] = Wetted(edge.source, overlap, self.frame.metric.area(overlap))
                return
        if not isinstance(link, Film) or (isinstance(link, Contact) and not any(map(self.is_lump, ends))):
            return
        solids = [part.box for part in self.matter]
        for node in self._by_preference(ends):
            if exposed := cuboids.uncovered(self.faces_at(node), solids):
                self.films[edge.name] = Wetted(node, exposed, self.frame.metric.area(exposed))
                return
            if not self.is_lump(node):
                return

    def _by_preference(self, ends: tuple[Hashable, Hashable]) -> list[Hashable]:
        """A film's two nodes, with that of the solid first."""

        def rank(node: Hashable) -> tuple[bool, bool, bool]:
            return self.is_lump(node), self.model.nodes[node].T is not None, not self.faces_at(node)

        return sorted(ends, key=rank)

    def _picked(self, node: Hashable, on: Any) -> Wetted:
        """The exposed faces that ``on`` selects, as a body's surface does."""
        frame, solids = self.frame, [part.box for part in self.matter]
        frame.body.check_meshed(on.position)
        box = frame.ranges(on, flat=True)
        if on.face is None:
            faces = cuboids.uncovered(cuboids.within(faces_of(solids), box), solids)
            area = frame.metric.area(faces)
        elif frame.body.breadth == "depth":
            parts = cuboids.joined(filter(None, (common(solid, box) for solid in solids)))
            faces = [face for part in parts for face in faces_of([part])]
            area = sum(map(frame.metric.extent, parts), Amount()) * (2 if on.face == "both" else 1)
        else:
            raise ModelError("only a 2-D Cartesian body has a front and a back. Take `face` out.")
        if not faces:
            raise ModelError(
                f"it selects no exposed face. The pieces span {frame.describe(frame.span)}; move it onto their outside."
            )
        return Wetted(node, faces, area)

    def _refuse_dry_films(self) -> None:
        for edge in self.model.edges:
            if not isinstance(edge.link, Film) or edge.name in self.films or edge.name in self.contacts:
                continue
            if not edge.link.is_placed:
                continue
            ends = (edge.source, edge.target)
            has_faces = [node for node in ends if self.faces_at(node)]
            if not has_faces:
                fault = f"nothing is placed at {listing(ends, 'or')}, so it has no face. Give it an `area`"
            elif isinstance(edge.link, Contact) and len(has_faces) == 2:
                fault = f"the faces at {listing(ends)} do not touch. Move them together, or give it an `area`"
            else:
                fault = f"no face at {listing(has_faces, 'or')} is exposed. Pick faces with `on`, or give it an `area`"
            with edge.blamed():
                raise ModelError(f"{fault}.")

    def _refuse_loose_ends(self) -> None:
        for node, ends in self.ends.items():
            for end in ends:
                if fault := self._fault_of(node, end):
                    with self.edges[end.link].blamed():
                        raise ModelError(
                            f"its end at {node!r} ({self.frame.describe(end.face.box)}) does not meet {fault}. "
                            "Move one of them, or check `along`: with `x`, `from` is at the low end, and with `-x` "
                            "at the high end."
                        )

    def _fault_of(self, node: Hashable, end: End) -> str | None:
        """What an end should meet and does not."""
        if node in self.blocks:
            boxes = self.blocks[node].boxes
            if any(touch(end.face.box, box) for box in boxes):
                return None
            return f"the node's block ({self.frame.describe(boxes[0])})"
        others = [other for other in self.ends[node] if other.link != end.link]
        if self.is_lump(node) or not others or any(touch(end.face.box, other.face.box) for other in others):
            return None
        if any(other.face[:3] == end.face[:3] for other in others) and not any(end.face.faces(o.face) for o in others):
            return None
        # Solids side by side, or the outer faces of one, may share a node without touching.
        pieces = [box for piece in self.pieces() for box in piece.boxes]
        is_free = bool(cuboids.uncovered([end.face], pieces))
        is_abreast = any(other.face[:2] == end.face[:2] for other in others)
        leads_on = self.model.nodes[node].Q is not None or any(
            node in (edge.source, edge.target) for edge in self.model.edges if edge.name not in self.solids
        )
        gaps = [other for other in others if _across_a_gap(end.face, other.face)]
        if is_free and (is_abreast or (leads_on and not gaps)):
            return None
        other = (gaps or others)[0]
        return f"that of {other.link!r} ({self.frame.describe(other.face.box)})"


def _across_a_gap(face: Face, other: Face) -> bool:
    if face.axis != other.axis or face.side == other.side:
        return False
    return face.plane <= other.plane if face.side else other.plane <= face.plane


def _is_placed(link: object) -> bool:
    return isinstance(link, Placeable) and link.is_placed


def placed(edge: Edge) -> Placeable:
    assert isinstance(edge.link, Placeable)
    return edge.link


def survey_of(model: Model) -> Survey:
    """Survey a model. Lengths with no value yet are given sizes, rising in their order, with which the boxes fit."""
    lacking = list(dict.fromkeys(_without_values(model)))
    if not lacking:
        return Survey(model)
    lacking.sort(key=lambda name: [*model.parameters, name].index(name))
    faults = []
    for size in _STAND_INS:
        try:
            survey = Survey(model.with_parameters({name: size * (1 + n) for n, name in enumerate(lacking)}))
        except ModelError as error:
            faults.append(error)
            continue
        return survey
    faults[0].message += f" This is with trial values for {listing(lacking)}, which have none: give them values."
    raise faults[0]


def _without_values(model: Model) -> Iterator[str]:
    boxes = [node.block for node in model.nodes.values()] + [getattr(edge.link, "on", None) for edge in model.edges]
    boxes += [placed(edge) for edge in model.edges if _is_placed(edge.link)]
    regions = model.geometry.regions.values() if model.geometry else ()
    typed = [ends for box in (*boxes, *regions) if box is not None for ends in box.position.values()]
    for stack in (region.stack for region in regions if region.stack is not None):
        typed += [stack.start, *(layer.thickness for layer in stack.layers)]
    scope, slot = model.scope(), keyed_fields(Box)["x"].metadata["slot"]
    for ends in typed:
        for end in ends if isinstance(ends, list | tuple) else [ends]:
            try:
                value = scope.value(end, slot)
            except ModelError:
                continue  # the survey reports it, with its item
            yield from sorted(names_in(value).difference(RESERVED))
