"""Links without volume. Heat is positive from a link's ``from`` node to its ``to`` node."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from rcnet.expr.algebra import Value
from rcnet.model.records import Record, quantity

LINKS: dict[str, type[Link]] = {}


@dataclass(frozen=True)
class Link(Record):
    """A law that carries heat between two nodes.

    A new kind is a frozen dataclass with `quantity` fields and a `conductance` method, written in plain
    arithmetic so that it serves formulas, numbers and Jacobians. With a ``key`` it is known to model files.

    ``law`` says what the conductance multiplies: T_from − T_to for "conduction"; σ (T_from⁴ − T_to⁴) for
    "radiation"; and T_from − T_to, felt by ``to`` alone, for "flow".
    """

    key: ClassVar[str | None] = None
    law: ClassVar[Literal["conduction", "radiation", "flow"]] = "conduction"

    def __init_subclass__(cls) -> None:
        if cls.__dict__.get("key"):
            LINKS[str(cls.key)] = cls

    def conductance(self) -> Value:
        """W/K, or m² for radiation. Called on a link whose fields have been resolved."""
        raise NotImplementedError


@dataclass(frozen=True)
class Resistance(Link):
    """Q = (T_from − T_to)/R, with R in K/W. Zero merges the two nodes."""

    key = "R"
    R: Value = quantity("K/W")

    def conductance(self) -> Value:
        return 1 / self.R


@dataclass(frozen=True)
class Conductance(Link):
    """Q = G (T_from − T_to), with G in W/K. Zero leaves the link open."""

    key = "G"
    G: Value = quantity("W/K")

    def conductance(self) -> Value:
        return self.G


@dataclass(frozen=True)
class RadiativeConductance(Link):
    """Q = σ GR (T_from⁴ − T_to⁴), with GR in m²."""

    key = "GR"
    law = "radiation"
    GR: Value = quantity("m^2")

    def conductance(self) -> Value:
        return self.GR


SHORTHANDS = ("R", "G", "GR")  # the links that an edge or a file gives as one value


@dataclass(frozen=True)
class _Film(Link):
    h: Value = quantity("W/m^2/K")
    area: Value = quantity("m^2")

    def conductance(self) -> Value:
        return self.h * self.area


@dataclass(frozen=True)
class Convection(_Film):
    """A surface in a fluid: Q = h A (T_from − T_to).

    Parameters
    ----------
    h : Value
        Film coefficient, W/(m² K). It may depend on ``dT``, as in ``1.42*abs(dT)^0.25``.
    area : Value
        Wetted area, m².
    """

    key = "convection"


@dataclass(frozen=True)
class Contact(_Film):
    """Two solids pressed together: Q = h A (T_from − T_to).

    Parameters
    ----------
    h : Value
        Contact conductance, W/(m² K).
    area : Value
        Nominal contact area, m².
    """

    key = "contact"


@dataclass(frozen=True)
class Radiation(Link):
    """A grey surface facing black or far larger surroundings: Q = σ ε A F (T_from⁴ − T_to⁴).

    Parameters
    ----------
    emissivity : Value
        From 0 to 1.
    area : Value
        Radiating area, m².
    view_factor : Value
        The fraction of the surface's view that ``to`` fills.
    """

    key = "radiation"
    law = "radiation"
    emissivity: Value = quantity("", sign="fraction")
    area: Value = quantity("m^2")
    view_factor: Value = quantity("", 1, sign="fraction")

    def conductance(self) -> Value:
        return self.emissivity * self.area * self.view_factor


@dataclass(frozen=True)
class Flow(Link):
    """Coolant that arrives well mixed: ``to`` gains ṁ c (T_from − T_to), and ``from`` feels nothing.

    Parameters
    ----------
    mass_flow : Value
        kg/s, from ``from`` to ``to``.
    c : Value
        The coolant's specific heat, J/(kg K).
    """

    key = "flow"
    law = "flow"
    mass_flow: Value = quantity("kg/s")
    c: Value = quantity("J/kg/K", sign="positive")

    def conductance(self) -> Value:
        return self.mass_flow * self.c
