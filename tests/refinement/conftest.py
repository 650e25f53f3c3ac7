import pytest

import rcnet as rc

BRICK = """
geometry: {depth: 1}
nodes: {inside: {T: 301}, outside: {T: 300}, a: {}, b: {}, c: {}, d: {}, e: {}}
links:
  film_in:  {from: inside, to: a, convection: {h: 10}}
  foam:     {from: a, to: b, slab: {k: 0.026, along: x, x: [0, 30 mm], y: [0, 0.25]}}
  plaster:  {from: b, to: c, slab: {k: 0.22, along: x, x: [30 mm, 50 mm], y: [0, 0.25]}}
  joint:    {from: c, to: d, slab: {k: 0.22, along: x, x: [50 mm, 210 mm], y: [0, 15 mm]}}
  brick:    {from: c, to: d, slab: {k: 0.72, along: x, x: [50 mm, 210 mm], y: [15 mm, 235 mm]}}
  top:      {from: c, to: d, slab: {k: 0.22, along: x, x: [50 mm, 210 mm], y: [235 mm, 0.25]}}
  render:   {from: d, to: e, slab: {k: 0.22, along: x, x: [210 mm, 230 mm], y: [0, 0.25]}}
  film_out: {from: e, to: outside, convection: {h: 25}}
"""
STUD = """
parameters: {k_steel: 50 W/m/K, t_stud: 2 mm}
nodes: {inside: {T: 301}, outside: {T: 300}}
bodies:
  wall:
    regions:
      board:     {material: {k: 0.25}, x: [0, 12.5 mm], y: [0, 0.3]}
      wool:      {material: {k: 0.04}, x: [12.5 mm, 112.5 mm]}
      stud:      {material: {k: k_steel}, x: [12.5 mm, 112.5 mm], y: [0, t_stud]}
      sheathing: {material: {k: 0.13}, x: [112.5 mm, 124.5 mm]}
    surfaces:
      warm: {x: 0, to: inside, h: 1/0.13}
      cold: {x: 124.5 mm, to: outside, h: 25}
"""


@pytest.fixture
def sketch(tmp_path):
    """Load a model from the text of its file."""

    def load(text):
        path = tmp_path / "model.yaml"
        path.write_text(f"rcnet: 1\n{text}", encoding="utf-8")
        return rc.load(path)

    return load


@pytest.fixture
def plate(models):
    return rc.load(models / "plate_placed.yaml")


@pytest.fixture
def brick(sketch):
    return sketch(BRICK)


@pytest.fixture
def stud(sketch):
    return sketch(STUD)
