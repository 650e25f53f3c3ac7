"""Whole decks give what ngspice gives; and what is not read is told, with its line."""

import re
import shutil
import subprocess

import pytest

import rcnet as rc

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
FILES = {
    "stage.inc": "Rs p q 1.5\n",
    "grades.lib": ".lib low\n.param grease=0.4\n.endl\n"
    ".lib high\n.lib grades.lib low\n.param pad={3*grease}\n.endl high\n",
}
HEAT = "Ip 0 tj 3\n"
STEADY = {
    "library section": HEAT + ".param pad=9\n.lib 'grades.lib' HIGH\nR1 tj 0 {pad}",
    "one file in two parts": HEAT
    + ".subckt a p q\n.inc stage.inc\n.ends\n.subckt b p q\n.inc stage.inc\n.ends\nXa tj n a\nXb n 0 b",
    "ac before dc": HEAT + "Va air 0 ac 1 90 dc 40\nR1 tj air 2",
    "scale and copies": HEAT + "R1 tj 0 5 scale=1.5 m=2 ac=7",
    "coefficients": HEAT + ".temp 77\nR1 tj 0 2 tc1=4m tc2=1e-5",
    "coefficients in a list": HEAT + ".options temp=50 tnom=20\nR1 tj 0 2 tc=4m 1e-5 dtemp=5",
    "own temperature": HEAT + "R1 tj 0 2 tce=0.5 temp=60",
    "model": HEAT + ".temp 60\n.model foil r(tc1=0.01 tnom=20)\nR1 tj 0 2 foil",
    "copies of a part": ".subckt die a\nRd a 0 2\nId 0 a 1\n.ends\nX1 tj die m=3\nR1 tj 0 1\nIp 0 tj 2 m=2",
    "copies of a source": HEAT + "R1 tj 0 2\nG1 tj 0 tj 0 0.25 m=2",
    "circuit temperature": HEAT + ".temp 45\nVa air 0 0\nR1 tj air {temper/10}",
    "dollar comment": HEAT + "R1 tj 0 2 $was 3\nR2 tj 0 \\\\\n 6",
    "load from a signal": HEAT + "R1 tj 0 2\nVp p 0 5\nG1 0 tj p 0 0.1\nB1 0 tj I=V(p)/4",
    "load from another node": HEAT + "R1 tj tc 2\nR2 tc 0 1\nB1 0 tj I=0.1*V(tc)",
    "first definition": HEAT + ".subckt s a\nR1 a 0 2\n.ends\n.subckt s a\nR1 a 0 3\n.ends\nX1 tj s",
}
SINK = "Va air 0 30\nIp 0 tj 4\n"
ONE = SINK + "R1 tj air 3\n"
CHAIN = "R1 tj a 1\nC1 tj a 0.2 {}\nR2 a b 2\nC2 a b 0.7 {}\nR3 b air 0.5\nC3 b air 9\n"
TRAN = ".tran 2m 3"
IN_TIME = {
    "operating point": ONE + "C1 tj 0 1\n" + TRAN,
    "ic without uic": ONE + "C1 tj 0 1 ic=80\n" + TRAN,
    "ic above the air": ONE + "C1 tj air 1 ic=20\n" + TRAN + " uic",
    "ic the other way": ONE + "C1 air tj 1 ic=-20\n" + TRAN + " UIC",
    "no ic": ONE + "C1 tj 0 1\n" + TRAN + " uic",
    "shared charge": ONE + "C1 tj 0 1 ic=80\nC2 tj air 2\n" + TRAN + " uic",
    "one node held": SINK + "R1 tj a 1\nR2 a air 2\nC1 tj 0 1\nC2 a 0 2\n.ic v(a)=70\n" + TRAN,
    "foster, every node": SINK + CHAIN.format("", "") + ".ic v(tj)=90 v(a)=70 v(b)=36\n" + TRAN,
    "foster, one node": SINK + CHAIN.format("", "") + ".ic v(tj)=90\n" + TRAN,
    "foster, charges": SINK + CHAIN.format("ic=5", "ic=25") + TRAN + " uic",
    "varying air": "Va air 0 PWL(0 20 2 60)\nR1 tj air 1\nC1 tj 0 1 ic=45\n" + TRAN + " uic",
    "three pulses": "Ip 0 tj PULSE(1 5 0.2 10m 10m 0.2 0.5 3)\nR1 tj 0 2\nC1 tj 0 0.2\n" + TRAN,
    "exponential": "Ip 0 tj EXP(1 5 0.2 0.3 1.5 0.5) AC 1\nR1 tj 0 2\nC1 tj 0 0.2\n" + TRAN,
}
TIMES = [0.1, 0.6, 2.5]


@pytest.fixture
def deck(tmp_path):
    def write(body, title="A deck", name="deck.cir"):
        for file, text in (FILES | {name: f"{title}\n{body}\n.end\n"}).items():
            (tmp_path / file).write_text(text)
        return tmp_path / name

    return write


def ngspice(file, commands):
    script = file.with_name("script.cir")
    script.write_text(file.read_text().removesuffix(".end\n") + f".control\nrun\n{commands}\n.endc\n.end\n")
    run = subprocess.run(["ngspice", "-b", script.name], cwd=file.parent, capture_output=True, text=True, timeout=60)
    return [float(value) for value in re.findall(r"(?m)^(?:tj|at\d)\s+=\s+(\S+)$", run.stdout)]


def converted(file, **settings):
    rc.convert(file, file.with_name("model.yaml"), **settings)
    return rc.load(file.with_name("model.yaml"))


def junction(file):
    return rc.steady(converted(file)).temperatures["tj"]


@needs_ngspice
@pytest.mark.filterwarnings("ignore:.*defined again")
@pytest.mark.parametrize("name", STEADY)
def test_the_steady_state_is_ngspices(deck, name):
    file = deck(STEADY[name] + "\n.op", title="Cooler for 2 3")
    assert [junction(file)] == pytest.approx(ngspice(file, "print tj"), rel=1e-6)


@needs_ngspice
@pytest.mark.filterwarnings("ignore:.*has no uic")
@pytest.mark.parametrize("name", IN_TIME)
def test_the_transient_is_ngspices(deck, name):
    file = deck(IN_TIME[name])
    expected = ngspice(file, "\n".join(f"meas tran at{k} find v(tj) at={t}" for k, t in enumerate(TIMES)))
    found = rc.transient(converted(file), until=TIMES[-1], at=TIMES).temperatures["tj"][-3:]
    assert list(found) == pytest.approx(expected[:3], abs=0.01)


def test_a_chain_before_a_resistor_starts_where_its_charges_and_the_load_put_it(deck):
    with pytest.warns(rc.RcnetWarning, match="transients will differ"):
        net = converted(deck(SINK + "R1 tj a 1\nC1 tj a 1 ic=7\nR2 a air 2\n" + TRAN + " uic"))
    assert rc.transient(net, until=1).temperatures["tj"][0] == pytest.approx(30 + 4 * 2 + 7)


@needs_ngspice
def test_a_capacitors_own_resistances_are_those_written_out(deck):
    body = "Ip 0 tj PWL(0 0 {})\nR1 tj 0 6\n{}\n" + TRAN
    spelled = deck(body.format("0.2 5 1.2 5 1.7 0", "R2 tj 0 1.5\nR3 tj m 0.5\nC1 m 0 0.6"), name="spelled.cir")
    expected = ngspice(spelled, "\n".join(f"meas tran at{k} find v(tj) at={t}" for k, t in enumerate(TIMES)))
    net = converted(deck(body.format("+0.2 5 +1 5 +0.5 0", "C1 tj 0 0.3 Rpar=3 Rser=1 m=2")))
    found = rc.transient(net, until=TIMES[-1], at=TIMES).temperatures["tj"][-3:]
    assert list(found) == pytest.approx(expected[:3], abs=0.01)


@pytest.mark.parametrize("node", ["$N_0007", "$7", "$net"])
def test_a_node_may_start_with_a_dollar(deck, node):
    part = f".subckt pad top under\nRp top under 0.75\n.ends\nX1 tj {node} pad $ the pad\nR1 {node} 0 0.25"
    assert junction(deck(HEAT + part)) == pytest.approx(3)


def test_a_parameter_follows_its_condition(deck):
    body = ".param worst=0\n.if (worst)\n.param r=4\n.else\n.param r=2\n.endif\n.if (0)\n.param r=9\n.endif\n"
    assert junction(deck(HEAT + body + "R1 tj 0 {r}")) == pytest.approx(6)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("R2 tj 0 1 vc1=0.1", "vc1=0.1 is not understood"),
        ("C1 tj 0 1 Lser=2", "lser=2 is not understood"),
        ("I2 0 tj SIN(0 1 5) Rpar=3", "rpar= is not supported"),
        ("L1 tj 0 1", "left out L1"),
        (".step param r 1 3 1", "not understood"),
        (".options rshunt=5", "rshunt=5"),
        (".ic v(jt)=50", "not a node"),
        (".ic v(tj,a)=5", "not understood"),
        (".include absent.lib", "not found"),
        (".ends", "follows no .SUBCKT"),
        ("I2 0 tj PULSE(0 1 0 1 1 0)", "width of 0"),
        (".nodeset v(tj)=9\n.tran 1 2 uic", ".nodeset was left out"),
        (".alter", "other runs"),
        ("R1 tj 0 2", "twice"),
        (".subckt rest a b", "no .ENDS"),
    ],
)
def test_what_is_not_read_is_told_with_its_line(deck, line, words):
    with pytest.warns(rc.RcnetWarning, match=f"deck.cir:4: .*{words}"):
        found = rc.convert(deck(f"{HEAT}R1 tj 0 2\n{line}"), pins=["tj"])
    assert any(words in note for note in found.notes)


def test_an_element_in_the_place_of_the_title_is_told(deck):
    with pytest.warns(rc.RcnetWarning, match="deck.cir:1: took 'I0 0 tj 5' for the title"):
        assert junction(deck(HEAT + "R1 tj 0 2", title="I0 0 tj 5")) == pytest.approx(6)


@pytest.mark.parametrize("pins", ["drain gate source", "in out common", "1 2 3"])
def test_an_electrical_part_is_doubted(deck, pins):
    a, b, c = pins.split()
    with pytest.warns(rc.RcnetWarning, match="electrical"):
        rc.convert(deck(f".subckt part {pins}\nR1 {a} {b} 50\nC1 {b} {c} 470p\n.ends"))


def test_a_part_without_its_end_spoils_only_itself(deck):
    file = deck(".subckt broken tj tc\nR1 tj tc 9\n.subckt whole tj tc\nR1 tj tc 0.8\n.ends")
    with pytest.warns(rc.RcnetWarning, match="broken has no .ENDS"):
        assert [R for _, _, R in converted(file, subckt="whole").edges(data="R")] == [0.8]
    with pytest.raises(rc.ModelError, match="cut short"):
        rc.convert(file, subckt="broken")


def test_parts_that_multiply_are_refused_before_any_is_written_out(deck):
    # The first part to be written out would be refused for its missing value.
    parts = [f".subckt s{k + 1} a b\nX1 a b s{k}\nX2 a b s{k}\nX3 a b s{k}\n.ends" for k in range(20)]
    with pytest.raises(rc.ModelError, match="over 1,000,000 elements"):
        rc.convert(deck("\n".join([".subckt s0 a b\nR1 a\n.ends", *parts])))


def shorted():
    net = rc.Network(temperature_unit="degC")
    net.add_nodes_from([("tj", {"Q": 2}), ("air", {"T": 30}), ("wall", {"T": 30})])
    net.add_edge("tj", "foot", R=4)
    ties = [("tj", "a"), ("a", "b"), ("b", "tj"), ("a", "b"), ("foot", "air"), ("foot", "wall")]
    net.add_edges_from(ties, R=0)
    return net, 38


def radiating():
    net = rc.Network()
    net.add_nodes_from([("tj", {"Q": "6*(1 + 0.002*(T_abs - 300))"}), ("shield", {"Q": 1}), ("room", {"T": 280})])
    net.add_edges_from([("tj", "shield"), ("tj", "room"), ("shield", "room")], GR=0.1)
    net.add_edge("shield", "room", G=0.5)
    return net, rc.steady(net).temperatures["tj"]


@needs_ngspice
@pytest.mark.parametrize("model", [shorted, radiating])
def test_ngspice_finds_the_state_of_an_export_with_loops_of_shorts_or_several_roots(deck, tmp_path, model):
    net, expected = model()
    rc.convert(net, tmp_path / "part.lib", pins=["tj"])
    assert ngspice(deck(".include part.lib\nX1 tj part\n.op"), "print tj") == pytest.approx([expected], abs=1e-2)
