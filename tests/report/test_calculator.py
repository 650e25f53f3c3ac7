"""In a real browser, the calculator gives what the solver gives, or says why it gives nothing."""

import pytest

import rcnet as rc
from rcnet.report.page import write_page

MARKUP = '</script><marquee>&amp;"$x$<!--'


def lamp():
    """Radiation beside convection that depends on dT, a table of k, a heated tube, a fin, a stream and a tie."""
    values = {"P": "8 W", "T_air": "77 degF", "eps": "80 %", "r": "4 mm", "g": 2e5, "x": "10 mm", "area": "4*r*0.5 m"}
    net = rc.Network(parameters=values, temperature_unit="degC")
    net.add_nodes_from([("air", {"T": "T_air"}), ("die", {"Q": "P"})])
    net.add_edge("die", "pad", "solder", R=0)
    net.add_edge("pad", "sink", "board", link=rc.Slab(k={"versus_T": [[0, 3], [90, 1]]}, length=2e-3, area=1e-3))
    net.add_edge("sink", "air", "film", link=rc.Convection(h="4*abs(dT)^0.25", area="area"))
    net.add_edge("sink", "air", "glow", link=rc.Radiation(emissivity="eps", area="area"))
    net.add_edge("sink", "air", "pin", link=rc.Fin(k=200, length=0.03, area=1e-5, perimeter=0.02, h=20))
    net.add_edge("pad", "duct", "tube", link=rc.Cylinder(k=0.1, r_inner="r", r_outer=0.01, length=0.1, generation="g"))
    net.add_edge("air", "duct", "draught", link=rc.Flow(mass_flow=2e-4, c=1005))
    net.add_probe("hottest", max="tube")
    net.add_probe("coldest", min="tube")
    net.add_probe("average", mean="pin")
    net.add_probe("sensor", within="pin", x="x")
    net.add_probe("worst", max=["sink", "duct"])
    return net


def coil():
    """T = 300 + R P (1 + (T − 300)/100), which runs away once R P reaches 100 K."""
    net = rc.Network(parameters={"P": 5, "R": 10})
    net.add_nodes_from([("air", {"T": 300}), ("coil", {"Q": "P*(1 + (T - 300)/100)"})])
    net.add_edge("coil", "air", R="R")
    return net


def row():
    led = rc.Network(parameters={"R": 1})
    led.add_node("die", Q="P")
    led.add_edge("die", "pad", "bond", R="R")
    net = rc.Network(parameters={"P": 2})
    net.add_node("board", T=300)
    net.add_part("led", led, connect={"pad": "board"}, parameters={"R": [5, 10, 15]}, count=3)
    return net


def marked_up():
    net = rc.Network(parameters={"constructor": 2, "__proto__": 3, "Math": None}, title=MARKUP)
    net.add_nodes_from([("air", {"T": 300}), (MARKUP, {"Q": "constructor"})])
    net.add_edge(MARKUP, "air", "<blink>", R="__proto__*Math")
    net.graph["studies"] = [{"steady": {"title": MARKUP}}, "formula"]
    return net


LAMP = {
    "hot": {"P": (60, "W"), "T_air": (140, "degF"), "eps": (15, "%")},
    "cooled": {"P": (-3, "W"), "g": (-1e5, "W/m^3"), "r": (2.5, "mm"), "x": (30, "mm")},
    "idle": {"P": (0, "W"), "g": (0, "W/m^3")},
}
REFUSED = {
    "r cannot be negative": ("r", -1),
    "thickness of tube": ("r", 12),
    "eps must lie between 0 and 1": ("eps", 101),
    "absolute zero": ("T_air", -500),
    "place of sensor": ("x", 31),
    "Give P a number": ("P", "1,5"),
    "No stable steady state": ("P", -1e4),
}


@pytest.fixture(scope="module")
def seen(browse, models, tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("pages"), {}
    for name, net in {
        "plate": rc.load(models / "plate_sketch.yaml"),
        "lamp": lamp(),
        "coil": coil(),
        "row": row(),
    }.items():
        write_page(net, [], paths.setdefault(name, folder / f"{name}.html"))
    write_page(rc.load(models / "chip_placed.yaml"), [], paths.setdefault("chip", folder / "chip.html"))
    with pytest.warns(rc.RcnetWarning, match="no value"):
        rc.write_report(marked_up(), paths.setdefault("markup", folder / "markup.html"))
    plans = {
        "plate": {
            "first": [],
            "slid": [["slide", "L", 120], ["slide", "P", 2]],
            "cooled": [["type", "P", -1]],
            "reset": [["reset"]],
            "phone": [["narrow", 360]],
        },
        "lamp": {key: [["reset"], *(["type", n, v] for n, (v, _) in case.items())] for key, case in LAMP.items()}
        | {words: [["reset"], ["type", *typed]] for words, typed in REFUSED.items()},
        "row": {"first": [], "typed": [["type", "led[2].R", 30]]},
        "coil": {"near": [["type", "P", 9.9]], "beyond": [["type", "P", 30]]},
        "chip": {"wider": [["type", "a", 20]], "narrow": [["type", "a", 3]]},
        "markup": {"first": [], "given": [["type", "Math", 5]], "phone": [["narrow", 360]]},
    }
    return dict(zip(plans, browse({paths[name]: plan for name, plan in plans.items()}), strict=True))


def test_each_parameter_has_a_field_in_the_unit_that_was_typed(seen):
    assert seen["plate"]["first"]["fields"]["A"] == ["160", "mm²"]
    units = {name: unit for name, (_, unit) in seen["lamp"]["hot"]["fields"].items()}
    assert units == {"P": "W", "T_air": "°F", "eps": "%", "r": "mm", "g": "W/m³", "x": "mm"}


def test_a_moved_slider_agrees_with_the_solver_in_the_table_and_on_the_schematic(seen, models):
    solved = rc.steady(rc.with_parameters(rc.load(models / "plate_sketch.yaml"), {"L": "120 mm", "P": 2}))
    slid = seen["plate"]["slid"]
    assert slid["exact"] == pytest.approx(dict(solved.temperatures), abs=1e-7)
    assert slid["shown"]["battery"] == f"{solved.temperatures['battery']:.2f}"
    assert {f"{solved.temperatures['far_sheet']:.1f} K", f"{solved.flows['direct']:.3g} W"} <= set(slid["labels"])
    assert not any("K/W" in label for label in slid["labels"])  # the resistances as drawn no longer hold


def test_arrows_turn_with_the_heat_and_a_maximum_moves_to_the_other_end(seen):
    cooled = seen["plate"]["cooled"]
    assert cooled["reversed"] == 3 and cooled["exact"]["hottest"] == pytest.approx(300)


def test_reset_brings_back_the_page_as_it_was(seen):
    assert seen["plate"]["reset"] == seen["plate"]["first"] != seen["plate"]["slid"]


@pytest.mark.parametrize("case", LAMP)
def test_a_nonlinear_model_is_solved_in_full_far_from_its_own_values(seen, case):
    solved = rc.steady(rc.with_parameters(lamp(), {name: f"{v} {unit}" for name, (v, unit) in LAMP[case].items()}))
    assert seen["lamp"][case]["exact"] == pytest.approx(dict(solved.temperatures), abs=1e-5)
    assert seen["lamp"][case]["flows"] == pytest.approx(dict(solved.flows), rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("words", REFUSED)
def test_a_value_out_of_range_gives_a_message_and_no_number(seen, words):
    refused = seen["lamp"][words]
    assert words in refused["message"] and set(refused["shown"].values()) == {"–"}
    assert not any(label.endswith(("°C", " W")) for label in refused["labels"])


def test_the_copies_of_a_part_share_a_row_with_their_range(seen):
    assert seen["row"]["first"]["shown"]["led[*].die"] == "310.00 to 330.00"
    assert seen["row"]["typed"]["shown"]["led[*].die"] == "310.00 to 360.00"


def test_a_spreader_narrower_than_its_chip_gives_a_message_and_no_number(seen):
    wider, narrow = seen["chip"]["wider"], seen["chip"]["narrow"]
    assert wider["exact"]["spreader_bottom"] - wider["exact"]["sink_top"] == pytest.approx(80 / (20000 * 0.04**2))
    assert "the boxes lie differently" in narrow["message"] and set(narrow["shown"].values()) == {"–"}


def test_a_runaway_is_not_shown_as_its_unstable_root(seen):
    assert seen["coil"]["near"]["exact"]["coil"] == pytest.approx(300 + 99 / (1 - 0.99))
    assert "No stable" in seen["coil"]["beyond"]["message"]  # the linear equation has its root at 150 K


def test_markup_stays_text_and_names_never_run_as_code(seen):
    given = seen["markup"]["given"]
    assert given["exact"][MARKUP] == pytest.approx(300 + 2 * 3 * 5)
    assert given["title"] == MARKUP and MARKUP in given["labels"]
    assert not {"marquee", "blink"} & set(given["elements"])


def test_a_parameter_with_no_value_is_asked_for(seen):
    assert "Give Math a number" in seen["markup"]["first"]["message"]


def test_a_page_keeps_to_the_width_of_a_phone(seen):
    assert not seen["plate"]["phone"]["spills"] and not seen["markup"]["phone"]["spills"]
