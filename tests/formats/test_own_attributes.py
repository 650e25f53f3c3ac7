"""An attribute of the user's own goes on meaning nothing when the format comes to use its name."""

import pytest
from pytest import approx

import rcnet as rc

SAVED = """\
rcnet: 1
nodes:
  air: {T: 300}
  chip: {Q: 2, extra: {hold: clamp, block: {row: 3}}}
links:
  bond: {from: chip, to: air, R: 5, extra: {count: 4, factor: 2, shape: box, layers: 3}}
extra: {limits: {chip: 85}, states: [new, old], outputs: {folder: plots}, parts: 7, geometry: flat}
"""


def test_a_file_whose_extras_have_later_names_opens_whole_with_the_same_answer(tmp_path):
    (tmp_path / "old.yaml").write_text(SAVED, encoding="utf-8")
    with pytest.warns(rc.RcnetWarning, match="is kept as `extra_"):
        net = rc.load(tmp_path / "old.yaml")
    rc.save(net, tmp_path / "new.yaml")
    for model in (net, rc.load(tmp_path / "new.yaml")):
        assert rc.steady(model).temperatures["chip"] == approx(310)
        assert model.graph["extra_limits"] == {"chip": 85}
        assert (model.graph["parts"], model.graph["geometry"]) == (7, "flat")
        assert model.nodes["chip"]["extra_block"] == {"row": 3}
        bond = model.edges["chip", "air", "bond"]
        assert (bond["extra_count"], bond["shape"], bond["layers"]) == (4, "box", 3)


def test_a_graph_with_drawing_attributes_still_solves():
    net = rc.Network()
    net.add_nodes_from([("air", {"T": 300}), ("chip", {"Q": 2, "hold": True})])
    net.add_edge("chip", "air", R=5, shape="curved", layers=["top", "bottom"])
    with pytest.warns(rc.RcnetWarning, match="`hold` is ignored"):
        assert rc.steady(net).temperatures["chip"] == approx(310)
