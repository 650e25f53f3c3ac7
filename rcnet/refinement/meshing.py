"""A placed sketch as a body."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from rcnet.circuit.lowering import lumps
from rcnet.core.display import label
from rcnet.core.errors import ModelError, inside, item, warn
from rcnet.expr.algebra import Value
from rcnet.mesh.refine import copied, on_scale
from rcnet.model.bodies import Body, Region
from rcnet.model.elements.solids import Solid
from rcnet.model.materials import Material, properties
from rcnet.model.network import Network
from rcnet.model.places.amounts import AmountScope, as_typed
from rcnet.model.places.cuboids import shared
from rcnet.model.places.geometry import CALIBRATION, GEOMETRY
from rcnet.model.places.sizing import aims_at_geometry
from rcnet.model.places.survey import Placed, placed, survey_of
from rcnet.model.probes import Probe
from rcnet.model.reading import Edge, Model, located, read, read_verbatim
from rcnet.model.sites import Patch, Site, SiteLink
from rcnet.refinement.calibration import own_factor

NOT_PLACED = (
    "nothing in the model has a place, so it cannot be meshed. Give its slabs a box and `along` in place of "
    "`length` and `area`, or its nodes a `block`."
)


def to_mesh(net: nx.Graph, **mesh: Any) -> Network:
    """Turn a placed sketch into a body, in the same parameters and with the same names.

    The placed boxes are painted over the model's ``geometry``, and whatever touches conducts. A node with a block,
    or at which only placed solids end, becomes a probe of the mean there. A node with ``T`` or ``C`` and no block
    stays, and holds the faces that end on it. A film or contact acts on its faces, cell by cell, and any other link
    is shared out by area or volume. The factors that `correct` has set do not count.

    Parameters
    ----------
    net : networkx graph
    **mesh
        Keys of a body's ``mesh``, such as ``cells=20`` or ``scheme="vertex"``, in place of the geometry's.

    Returns
    -------
    Network
        An ordinary network with the body ``geometry``. A solid's flow is the heat through its ``to`` end, W.

    Examples
    --------
    A bar is heated evenly and held at one end. Its mean is a third of Q L/(k A) warmer than that end.

    >>> import rcnet as rc
    >>> net = rc.Network(geometry={"area": "1 cm^2"})
    >>> net.add_node("base", T=300)
    >>> _ = net.add_edge("tip", "base", "bar", link=rc.Slab(k=100, x=[0, 0.3], along="-x", Q=1))
    >>> net.add_probe("mean", mean="bar")
    >>> round(rc.steady(rc.to_mesh(net)).temperatures["mean"], 2)
    310.0
    """
    model = read(net)
    with located(model.lines):
        if model.places is None and model.bodies and not mesh:
            return copied(net, read_verbatim(net))
        if model.places is None:
            raise ModelError(NOT_PLACED)
        return _Mesher(net, model).network(mesh)


class _Mesher:
    def __init__(self, graph: nx.Graph, solvable: Model) -> None:
        self.graph, self.solvable, self.sized = graph, solvable, read_verbatim(graph)
        self.model = self.sized.as_typed
        self.survey = survey = survey_of(self.model)
        if not survey.matter:
            raise ModelError(NOT_PLACED)
        if GEOMETRY in graph:
            raise ModelError(f"the mesh needs the name {GEOMETRY!r}, which a node or body has. Rename that one.")
        self.net = copied(graph, self.model)
        self.amounts = AmountScope(self.model.scope())
        kept = self._kept()
        self.placed = [name for name in self.model.nodes if name in survey.blocks or name in survey.ends]
        self.dissolved = [name for name in self.placed if not survey.is_lump(name) and name not in kept]
        self.taken = {label(name) for name in (*self.model.nodes, *survey.geometry.surfaces)}
        self.sites: dict[Hashable, Site] = {}
        self.node_sites: dict[Hashable, str] = {}
        self.solid_sites: dict[Hashable, str] = {}
        self.links: dict[Hashable, SiteLink] = {}

    def network(self, mesh: Mapping[str, Any]) -> Network:
        net = self.net
        for name in self.placed:
            with item("nodes", name):
                self._add_node(name)
        for edge, sized in zip(self.model.edges, self.sized.edges, strict=True):
            with edge.blamed():
                self._add_edge(edge, sized)
        for name, probe in self.model.probes.items():
            with item("probes", name):
                net.probes[name] = self._probe(name, probe)
        body = self._body()
        if mesh:
            body = replace(body, mesh=(body.mesh.to_mapping() if body.mesh else {}) | dict(mesh))
        net.remove_nodes_from(self.dissolved)
        means = {name: Probe(mean=f"{GEOMETRY}.{self.node_sites[name]}") for name in self.dissolved}
        aliases = {old: means[now[0]] for old, now in self.model.renamed.items() if len(now) == 1 and now[0] in means}
        net.graph["probes"] = means | aliases | net.probes
        net.parameters.update(self.amounts.declared)
        for key in (GEOMETRY, CALIBRATION, "studies"):
            net.graph.pop(key, None)
        net.add_body(GEOMETRY, body)
        net.graph["lines"] = {**self.model.lines, **self._lines()}
        return net

    def _kept(self) -> set[Hashable]:
        """The nodes that something needs at one temperature, though their places would dissolve them."""
        model, survey, needs = self.model, self.survey, {}
        ends = {edge.whole: (edge.source, edge.target) for edge in model.edges}
        for branch in lumps(self.solvable, self.solvable.scope()).branches:
            whole = branch.edge.whole
            for node in (branch.edge.source, branch.edge.target):
                if whole not in ends:
                    needs[node] = "an enclosure"
                elif branch.law.advective or node not in ends[whole]:
                    needs[node] = f"the link {whole!r}"
        for name, body in (*model.bodies.items(), (GEOMETRY, survey.geometry)):
            needs |= {node: f"a surface of {name!r}" for _, node in body.attachments()}
        for name, probe in model.probes.items():
            for link in (probe.target, *probe.links):
                if link in ends and link not in survey.solids:
                    needs |= dict.fromkeys(ends[link], f"the probe {name!r} in {link!r}")
        for node, need in needs.items():
            if node in model.nodes and not survey.is_lump(node):
                place = "its block is" if node in survey.blocks else "its faces are"
                warn(f"in the mesh, {node!r} stays one node for the sake of {need}, so {place} at one temperature.")
        return set(needs)

    def _site(self, name: Hashable, site: Site, suffix: str = "") -> str:
        """Add a site, under a name that nothing else has. A dissolved node leaves it its own."""
        key = label(name) + suffix
        is_own = not suffix and name in self.dissolved
        while key in self.sites or (key in self.taken and not is_own):
            key += "_"
        self.sites[key] = site
        return key

    def _patches(self, node: Hashable) -> list[Patch]:
        if (block := self.model.nodes[node].block) is not None:
            return [Patch(region=block.region, **block.position)]
        return [
            Patch(face=_side(end.face.axis, end.face.side), **placed(self.survey.edges[end.link]).position)
            for end in self.survey.ends[node]
        ]

    def _add_node(self, name: Hashable) -> None:
        node, survey = self.model.nodes[name], self.survey
        self._refuse_centre(name)
        stores = self._own_stores(name)
        if name not in self.dissolved:
            if name in survey.blocks:  # the cells now hold its capacity
                for key in ("block", *(key for key in ("C", "latent") if key not in stores)):
                    self.net.nodes[name].pop(key, None)
            self.node_sites[name] = self._site(name, Site(boxes=self._patches(name), to=name), ".held")
            return
        if name in survey.blocks:
            site = Site(boxes=self._patches(name), Q=node.Q, T0=node.T0, **stores)
        else:
            site = Site(boxes=self._patches(name), meets=self._neighbours(name), Q=node.Q)
        self.node_sites[name] = self._site(name, site)

    def _own_stores(self, name: Hashable) -> dict[str, Any]:
        """What a node stores beside the materials of its block."""
        node = self.model.nodes[name]
        stores = {key: value for key in ("C", "latent") if (value := getattr(node, key)) is not None}
        if "C" in stores and name in self.survey.blocks and self._has_capacity(self.survey.blocks[name]):
            warn(f"in the mesh, {name!r} has the capacity of its block's material, and not its own `C`.")
            del stores["C"]
        return stores

    def _has_capacity(self, piece: Placed) -> bool:
        scope = self.model.scope()
        return any(part.material is None or properties(part.material, scope).rho_c is not None for part in piece.matter)

    def _refuse_centre(self, name: Hashable) -> None:
        ends = [] if name in self.survey.blocks else self.survey.ends[name]
        if not any(end.face.axis == "r" and end.face.plane.at == 0 for end in ends):
            return
        links = [edge for edge in self.model.edges if name in (edge.source, edge.target)]
        if name not in self.dissolved or self.model.nodes[name].Q is not None or len(links) > len(ends):
            raise ModelError(
                "it lies at r = 0, where no heat can enter a mesh. Put its heat into the solid as `Q`, or give the "
                "node a `block` round the centre."
            )

    def _neighbours(self, name: Hashable) -> list[Patch]:
        """What a node's faces lie against, if anything: each other, or the far side of a joint."""
        faces = self.survey.faces_at(name)
        others = [name] if shared(faces, faces) else []
        for edge in self.model.edges:
            if edge.name in self.survey.contacts and name in (edge.source, edge.target):
                others.append(edge.target if name == edge.source else edge.source)
        return [patch for other in dict.fromkeys(others) for patch in self._patches(other)]

    def _add_edge(self, edge: Edge, sized: Edge) -> None:
        survey, key = self.survey, edge.key
        ends = {node: self.node_sites[node] if node in self.dissolved else node for node in (edge.source, edge.target)}
        factor = own_factor(self.graph, edge)
        wetted = survey.films.get(edge.name)
        if edge.name in survey.solids:
            self._add_solid(edge)
            if factor is not None and CALIBRATION not in self.graph.graph:
                warn(f"the mesh, and a sketch corrected to it, leave out the `factor` of {edge.name!r}. Change its k.")
        elif edge.name in survey.contacts:
            ends = {node: self.node_sites[node] for node in ends}
        elif wetted is not None and getattr(edge.link, "on", None) is not None:
            on = Patch(face=edge.link.on.face, **edge.link.on.position)  # type: ignore[attr-defined]
            ends[wetted.node] = self._site(edge.name, Site(boxes=[on], exposed=True), ".faces")
        elif wetted is not None and wetted.node in self.dissolved:
            ends[wetted.node] = self._site(edge.name, Site(boxes=self._patches(wetted.node), exposed=True), ".faces")
        elif not any(node in self.dissolved for node in ends):
            data = self.net.edges[edge.source, edge.target, key]
            data.pop("factor", None)
            data.update({} if factor is None else {"factor": factor})
            if sized.link is not edge.link:
                data.pop(edge.link.key, None)
                data["link"] = sized.link
            return
        self.net.remove_edge(edge.source, edge.target, key)
        if edge.name not in survey.solids:
            self.links[edge.name] = SiteLink(
                source=ends[edge.source],
                target=ends[edge.target],
                link=sized.link,
                factor=factor,
                count=edge.count,
                joint=edge.name in survey.contacts,
            )

    def _add_solid(self, edge: Edge) -> None:
        link = placed(edge)
        if edge.count is not None:
            raise ModelError("it has one place, so the mesh cannot hold a `count` of it. Place each copy.")
        site = Site(
            boxes=[Patch(**link.position)],
            Q=link.Q,
            generation=link.generation,
            T0=self._start(edge),
            outlet=_side(*link.direction),
            reports=edge.name,
        )
        self.solid_sites[edge.name] = self._site(edge.name, site)

    def _start(self, edge: Edge) -> Value:
        """A solid starts at the mean of its free ends, if they say where they start."""
        ends = [self.model.nodes[name] for name in (edge.source, edge.target)]
        starts = [node.T0 for node in ends if node.T is None]
        if not starts or any(start is None for start in starts):
            return None
        if len(starts) < len(ends) and self.model.initial is not None:
            return None
        if starts[0] == starts[-1]:
            return starts[0]
        return as_typed((on_scale(self.net, starts[0]) + on_scale(self.net, starts[1])) / 2)

    def _probe(self, name: Hashable, probe: Probe) -> Probe:
        """A probe of the sketch as one of the body, if it reads anything that is placed."""
        if aims_at_geometry(self.model, probe):
            return probe
        if probe.target in self.solid_sites and probe.kind == "point":
            return Probe(mean=f"{GEOMETRY}.{self._site(name, self._section(probe))}")
        if probe.target in self.solid_sites:
            return probe.aimed_at(f"{GEOMETRY}.{self.solid_sites[probe.target]}")
        if not any(item in self.solid_sites or item in self.dissolved for item in probe.names):
            return probe
        parts = [part for listed in probe.listed for part in self._listed(listed)]
        return probe.aimed_at(f"{GEOMETRY}.{self._site(name, Site(of=parts))}")

    def _listed(self, part: Any) -> list[Any]:
        """One entry of a probe's list, in the body's names. A solid with no place is read at its ends."""
        if isinstance(part, Mapping):
            weights = {self.node_sites[n] if n in self.dissolved else n: weight for n, weight in part.items()}
            return list(weights) if len(weights) == 1 else [weights]
        if part in self.solid_sites:
            return [self.solid_sites[part]]
        edges = [edge for edge in self.model.edges if edge.whole == part and isinstance(edge.link, Solid)]
        return [node for edge in edges for node in (edge.source, edge.target)]

    def _section(self, probe: Probe) -> Site:
        """The section of a solid at a point probe's position."""
        link, frame = placed(self.survey.edges[probe.target]), self.survey.frame
        axis, side = link.direction
        if len(probe.position) != 1 or not probe.position.keys() <= {"x", "r" if axis == "r" else "x"}:
            raise ModelError("a point in a link has one coordinate. For any point of the mesh, write `in: geometry`.")
        ends = self.survey.solids[probe.target].boxes[0][axis]
        at = probe.r
        if probe.x is not None:
            at = (ends[1 - side].amount + frame.amount(probe.x, "m") * (2 * side - 1)).typed()
        position = frame.coordinate(axis, at)
        if not ends[0] <= position <= ends[1]:
            raise ModelError(f"the point lies outside {probe.target!r}. Move it inside.")
        if position in ends:
            return Site(boxes=[Patch(face=_side(axis, ends.index(position)), **link.position)])
        return Site(boxes=[Patch(**{**link.position, axis: at})])

    def _body(self) -> Body:
        survey, outline = self.survey, self.survey.frame.body
        shown = {part.region for part in survey.matter}
        regions = {
            name: region
            for name, region in survey.geometry.regions.items()
            if name in shown or survey.frame.is_void(region.material)
        }
        for name in survey.geometry.regions.keys() - regions.keys():
            hidden = survey.geometry.regions[name]
            if hidden.Q is not None or hidden.generation is not None:
                raise ModelError("placed boxes hide all of it, and so its heat.", path=(GEOMETRY, "regions", name))
        for piece in survey.pieces():
            if piece.own is not None:
                name = piece.path[1]
                box = self.model.nodes[name].block if piece.path[0] == "nodes" else placed(survey.edges[name])
                key = label(name)
                while key in regions:
                    key += "_"
                with item(*piece.path):
                    regions[key] = Region(material=self._material(piece), **box.position)
        regions |= self._spanning(regions)
        starts = [node.T0 for node in self.model.nodes.values() if node.T0 is not None]
        T0 = outline.T0
        if T0 is None and self.model.initial is None and starts and all(start == starts[0] for start in starts):
            T0 = starts[0]
        contacts = [each for each in outline.contacts if all(name in regions for name in each.between)]
        with inside(GEOMETRY):
            return replace(outline, regions=regions, contacts=contacts, sites=self.sites, links=self.links, T0=T0)

    def _spanning(self, regions: Mapping[Hashable, Region]) -> dict[Hashable, Region]:
        """The regions with a range on each axis that they leave open, if the body would not span the same."""
        frame = self.survey.frame
        layers = [layer.box for layer in frame.layers_of(regions) if not frame.is_void(layer.material)]
        short = {}
        for axis, ends in frame.span.items():
            if not set(ends) <= {end for box in layers for end in box.get(axis, ())}:
                short[axis] = [end.amount.typed() for end in ends]
        return {
            name: replace(region, **{axis: ends for axis, ends in short.items() if axis not in region.axes})
            for name, region in regions.items()
        }

    def _material(self, piece: Placed) -> Any:
        """A box's own material. With no density and specific heat it is massless, as it is in the sketch."""
        if self._has_capacity(piece):
            return piece.own
        self.amounts.owner = piece.path[1]
        k = properties(piece.own, self.amounts).k
        return Material(k=[part.typed() for part in k] if isinstance(k, tuple) else k.typed(), rho=0, c=0)

    def _lines(self) -> dict[tuple[Hashable, ...], str]:
        """Errors in the body point to the lines of the sketch."""
        lines = {("bodies", *path): line for path, line in self.model.lines.items() if path[:1] == (GEOMETRY,)}
        for section, sites in (("nodes", self.node_sites), ("links", self.solid_sites)):
            for name, site in sites.items():
                if line := self.model.where(section, name):
                    lines["bodies", GEOMETRY, "sites", site] = lines["bodies", GEOMETRY, "regions", label(name)] = line
        return lines


def _side(axis: str, side: int) -> str:
    return f"{axis}_{'max' if side else 'min'}"
