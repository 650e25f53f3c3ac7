import json
from typing import NamedTuple

import pytest

from rcnet.cli import main

# One capacity behind 2 + 3 K/W: the chip rises by 50 K with a time constant of 100 s.
CHIP = """\
rcnet: 1
temperature_unit: degC
parameters: {P: 10 W, h: 1000/3 * 1 W/m2K, air_T: 20 degC}
nodes:
  air: {T: air_T}
  chip: {C: 20 J/K, Q: P}
  case: {}
links:
  bond: {from: chip, to: case, slab: {k: 5 W/mK, length: 1 mm, area: 1 cm^2}}
  lid: {from: case, to: air, convection: {h: h, area: 10 cm^2}}
probes:
  middle: {in: bond, x: 0.5 mm}
"""


class Reply(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: Reply(main([str(each) for each in arguments]), *capsys.readouterr())


@pytest.fixture
def chip(tmp_path):
    """Writes the chip's model, with pieces of its text replaced, and returns the file's name."""

    def write(*changes):
        text = CHIP
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "chip.yaml").write_text(text, encoding="utf-8")
        return "chip.yaml"

    return write
