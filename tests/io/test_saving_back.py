"""A model that is changed and saved keeps the comments and layout of its file."""

import pytest

import rcnet as rc

pytestmark = pytest.mark.filterwarnings("error::rcnet.RcnetWarning")

TEXT = """\
# A chip on a sink.
rcnet: 1

parameters:
    P:    2 W        # measured
    R:    &r 10 K/W  # a guess
    spare: *r
    open:            # to be found
nodes:
    air:  {T: 300}   # the room
    # The die and its lid.
    chip:
        Q: P
        C: 5         # copper
links:
    sink: {from: chip, to: air, R: R}
    leak: {from: chip, to: air, G: 1e-3}  # wires
# The end.
"""


def change_power(net):
    net.parameters["P"] = "2.25 W"


def change_anchor(net):
    net.parameters["R"] = "12 K/W"


def fill_in(net):
    net.parameters["open"] = 3


def add_keys(net):
    net.nodes["chip"]["T0"] = 310
    net.edges["chip", "air", "sink"]["colour"] = "red"


def remove_link(net):
    net.remove_edge("chip", "air", "leak")


def change_kind(net):
    del net.nodes["air"]["T"]
    net.nodes["air"]["C"] = 7


@pytest.mark.parametrize(
    ("change", "edits"),
    [
        (lambda net: None, {}),
        (change_power, {"2 W        #": "2.25 W     #"}),
        (change_anchor, {"&r 10": "&r 12", "*r": "10 K/W"}),
        (fill_in, {"open:  ": "open: 3"}),
        (add_keys, {"Q: P\n": "Q: P\n        T0: 310\n", "R: R}": "R: R, extra: {colour: red}}"}),
        (remove_link, {"    leak: {from: chip, to: air, G: 1e-3}  # wires\n": ""}),
        (change_kind, {"{T: 300}": "{C: 7}  "}),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_what_changed_is_rewritten(change, edits, line_end, tmp_path):
    file = tmp_path / "chip.yaml"
    file.write_text(TEXT, newline=line_end)
    net = rc.load(file)
    change(net)
    rc.save(net, file)
    expected = TEXT
    for before, after in edits.items():
        expected = expected.replace(before, after)
    assert file.read_bytes().decode() == expected.replace("\n", line_end)


def test_a_copy_in_another_folder_still_finds_its_table(tmp_path):
    (tmp_path / "power.csv").write_text("time,power\n0,3\n9,3\n")
    (tmp_path / "chip.yaml").write_text(TEXT.replace("2 W ", "{table: {file: power.csv, between: hold}}"))
    rc.save(rc.load(tmp_path / "chip.yaml"), tmp_path / "out" / "copy.yaml")
    assert (
        "{table: {file: ../power.csv, between: hold}}       # measured" in (tmp_path / "out" / "copy.yaml").read_text()
    )


def test_every_shipped_model_is_saved_as_it_was_typed(models, tmp_path):
    for file in sorted(models.glob("*.yaml")):
        rc.save(rc.load(file), tmp_path / file.name)
        typed, saved = (path.read_text("utf-8").splitlines() for path in (file, tmp_path / file.name))
        assert len(typed) == len(saved)
        assert all(a == b or "../" in b for a, b in zip(typed, saved, strict=True))


def test_links_in_a_table_stay_there_until_one_changes(tmp_path):
    rows = "".join(f"wire_{k},chip,air,{k + 1}\n" for k in range(4))
    (tmp_path / "links.csv").write_text(f"name,from,to,R (K/W)\n{rows}")
    (tmp_path / "chip.yaml").write_text(TEXT[: TEXT.index("links:")] + "links: links.csv  # as built\n")
    net, copy = rc.load(tmp_path / "chip.yaml"), tmp_path / "out" / "copy.yaml"
    rc.save(net, copy)
    assert "links: ../links.csv # as built\n" in copy.read_text()
    net.edges["chip", "air", "wire_0"]["R"] = 7
    rc.save(net, copy)
    assert "links: # as built\n  wire_0: {from: chip, to: air, R: 7}\n" in copy.read_text()
