"""Common materials near room temperature, usable by name.

They are typical values for a first sketch. Alloys, boards and foams vary: use the supplier's figures when
the answer depends on them.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

_EN = "EN 12524, as tabulated in ht.insulation"
_ASHRAE = "ASHRAE Handbook: Fundamentals (2013), as tabulated in ht.insulation"
_MIT = "MIT 6.777 material property database, web.mit.edu/6.777/www/matprops/aluminum.htm"
_6061 = "mfgproto.com/aluminum-6061-t6-data-sheet"
_SILICON = "sco.wikipedia.org/wiki/Seelicon; c from 19.789 J/(mol K)"
_BOARDS = "IEEE Trans. Reliab. 68(1) 248, table VI, doi:10.1109/tr.2018.2835140"
_FR4 = f"k, rho: oem-pcb.com, 'FR-4 properties'; c: Isola HR370 in {_BOARDS}"

# name: k in W/(m K), rho in kg/m³, c in J/(kg K), the source, and the source's own name for it
TABLE = {
    "aluminium": (237, 2700, 898.7, _MIT, "Aluminum"),
    "aluminium_6061": (167, 2700, 896, _6061, "Aluminum 6061-T6"),
    "copper": (391, 8860, 385, _BOARDS, "Copper foil"),
    "brass": (120, 8400, 380, _EN, "Metals, brass"),
    "steel": (50, 7800, 450, _EN, "Metals, steel"),
    "stainless_steel": (17, 7900, 460, _EN, "Metals, stainless steel"),
    "cast_iron": (50, 7500, 450, _EN, "Metals, iron, cast"),
    "silicon": (149, 2329, 705, _SILICON, "Silicon"),
    "fr4": (0.29, 1850, 940, _FR4, "FR-4 without copper, through the board"),
    "fr4_in_plane": (0.81, 1850, 940, _FR4, "FR-4 without copper, along the board"),
    "epoxy": (0.2, 1200, 1400, _EN, "Plastics, epoxy resin"),
    "polycarbonate": (0.2, 1200, 1200, _EN, "Plastics, polycarbonates"),
    "ptfe": (0.25, 2200, 1000, _EN, "Plastics, polytetrafluoroethylene (PTFE)"),
    "glass": (1.0, 2500, 750, _EN, "Glass, soda lime"),
    "concrete": (1.65, 2200, 1000, _EN, "Concrete, medium density 2200 kg/m^3"),
    "brick": (0.895, 1920, 800, _ASHRAE, "Brick, fired clay, 1920 kg/m^3"),
    "plasterboard": (0.25, 900, 1000, _EN, "Gypsum, plasterboard"),
    "timber": (0.13, 500, 1600, _EN, "Timber, 500 kg/m^3"),
    "mineral_wool": (0.04, 32, 840, _ASHRAE, "Mineral wool, felted, 32 kg/m^3"),
    "expanded_polystyrene": (0.0355, 20, 1470, _ASHRAE, "Expanded polystyrene, molded beads"),
    "polyurethane_foam": (0.026, 40, 1470, _ASHRAE, "Spray-applied Polyurethane foam, 40 kg/m^3"),
    "water": (0.6, 1000, 4190, _EN, "Water at 10°C"),
    "air": (0.025, 1.23, 1008, _EN, "Gases, air"),
}

COMMON: dict[str, dict[str, float]] = {
    name: {"k": float(k), "rho": float(rho), "c": float(c)} for name, (k, rho, c, *_) in TABLE.items()
}

_ALSO_CALLED = {
    "aluminum": "aluminium",
    "aluminum6061": "aluminium_6061",
    "drywall": "plasterboard",
    "eps": "expanded_polystyrene",
    "stainless": "stainless_steel",
    "wood": "timber",
}
_SPELLINGS = {name.replace("_", ""): name for name in COMMON} | _ALSO_CALLED


def common_material(name: Hashable) -> dict[str, float] | None:
    """The properties of a common material, whatever the case, spaces and hyphens in its name."""
    return COMMON.get(_SPELLINGS.get(re.sub(r"[-_\s]", "", str(name).casefold()), ""))
