"""`rcnet convert`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import rcnet as rc
from rcnet.cli.command import Command
from rcnet.studies.options import PAIRS, TEXT, WORDS, option


@dataclass(frozen=True, kw_only=True)
class Convert(Command):
    """Convert between model files, tables and SPICE subcircuits, or read a PLECS description."""

    source: str = option(TEXT, "IN", "a model (.yaml), a netlist or PLECS (.xml)", required=True, positional=True)
    target: str = option(
        TEXT, "OUT", "a model (.yaml), tables (.csv, .xlsx) or a netlist (.cir)", required=True, positional=True
    )
    subckt: str | None = option(TEXT, "NAME", "the subcircuit or PLECS part to read, or the subcircuit to write")
    pins: list[Any] | None = option(WORDS, "NAME,NAME", "the thermal pins to read, or the nodes that become pins")
    set: Mapping[str, Any] | None = option(PAIRS, "NAME=VALUE", "give a parameter another value")

    def execute(self) -> int:
        done = rc.convert(self.source, self.target, subckt=self.subckt, pins=self.pins, parameters=self.set)
        self.show(f"{done!r}\nSaved {', '.join(done.files)}", done.to_dict() | {"files": list(done.files)})
        return 0
