"""The formulas of the models in models/, against those derived by hand."""

import pytest
import sympy

import rcnet as rc


@pytest.fixture
def load(models):
    return lambda name, **values: rc.with_parameters(rc.load(models / f"{name}.yaml"), values)


def value(formulas, name, field=None, **values):
    return formulas.formula(name, field).evaluate(**values)


def test_the_plates_two_paths_come_out_in_their_own_shape(load, near):
    found = rc.symbolic.steady(load("plate_sketch"), names=True)
    assert found.formula("battery").text() == "T_base + P/(1/R_direct + 1/(R_foam + R_indirect))"
    assert found.formula("direct").text() == "P*(R_foam + R_indirect)/(R_direct + R_foam + R_indirect)"
    assert found.formula("foam").text() == "P*R_direct/(R_direct + R_foam + R_indirect)"
    assert (found.parameter_values["R_direct"], found.parameter_values["R_foam"]) == (near("16.667"), near("17.857"))
    assert value(found, "battery") == near("311.240")
    assert (value(found, "direct"), value(found, "foam")) == (near("0.6744"), near("0.3256"))
    assert value(found, "battery") - value(found, "far_sheet") == near("5.814")


def test_the_plates_two_paths_in_their_parameters(load, same, near):
    net, sheet, foam = load("plate_sketch"), "(L/(k*A))", "(L_foam/(k_foam*A_foam))"
    together = f"{sheet}*({foam} + {sheet})/({foam} + 2*{sheet})"
    T = rc.symbolic.steady(net).temperatures
    assert same(T["battery"], f"T_base + P*{together}")
    assert same(T["battery"] - T["far_sheet"], f"P*{sheet}*{foam}/({foam} + 2*{sheet})")
    resistance = rc.symbolic.resistance(net, "battery")
    assert same(resistance.expression, together) and resistance.evaluate() == near("11.240")
    net.remove_edge("battery", "base")
    net.probes.clear()
    assert rc.symbolic.resistance(net, "battery", "base").evaluate() == near("34.524")


def test_the_largest_load_on_the_plate(load, same, near):
    found = rc.symbolic.solve_for(load("plate_sketch"), ["P"], {"battery": "T_max"})
    assert same(found.parameters["P"], "(T_max - T_base)*(k*A/L + 1/(L/(k*A) + L_foam/(k_foam*A_foam)))")
    assert value(found, "P", T_max=348.15) == near("4.284")
    one_path = load("plate_sketch", L="150 mm")
    one_path.remove_edge("battery", "far_sheet")
    assert value(rc.symbolic.solve_for(one_path, "P", {"battery": "75 degC"}), "P") == near("1.541")


def sheet(*pieces):
    """A CFRP sheet, held at x = 0, in pieces of a length and a heat each."""
    net = rc.Network(parameters={"k": 30, "A": 160e-6, "P": 1, "T_0": 300, "L": 0.3, "a": 0.08, "b": 0.14})
    net.add_node(0, T="T_0")
    for i, (length, heat) in enumerate(pieces):
        net.add_edge(i, i + 1, f"piece {i}", link=rc.Slab(k="k", length=length, area="A", Q=heat, rho=1500, c=840))
    return net


def test_a_sheet_heated_along_its_length_is_a_parabola(same, near):
    net = sheet(("L", "P"))
    profile = rc.symbolic.profile(net)
    assert same(profile.temperatures["piece 0"], "T_0 + P/(A*L*k)*(L*x - x**2/2)")
    assert same(profile.peak_position, "L") and value(profile, "temperature") == near("331.25")
    # The usual estimate C ΔT/Q takes the peak for the whole sheet, whose mean rise is two thirds of it.
    assert value(rc.symbolic.integral_method(net), "tau") * 3 / 2 == near("1890")


def test_a_sheet_heated_in_its_middle_is_linear_parabolic_and_flat(same, near):
    profile = rc.symbolic.profile(sheet(("a", 0), ("b", "P"), ("L - a - b", 0)))
    line, parabola, flat = profile.temperatures.values()
    assert same(line, "T_0 + P*x/(k*A)")
    assert same(parabola, "T_0 + P*(x - (x - a)**2/(2*b))/(k*A)")
    assert same(flat, "T_0 + P*(a + b/2)/(k*A)")
    whole = profile.expression.subs({n: v for n, v in profile.parameter_values.items() if v is not None})
    assert [float(whole.subs("x", x)) for x in (0.08, 0.22, 0.3)] == [near("316.667"), near("331.25"), near("331.25")]


def test_the_sheet_and_the_battery_as_one_layer(load, near):
    stack = [{"thickness": "2 mm", "material": "cfrp"}, {"thickness": "6 mm", "material": "cell"}]
    layer = rc.symbolic.layers(stack, load("plate")).properties
    assert [float(layer[key]) for key in ("k_parallel", "rho", "c")] == [near("33.75"), near("2175"), near("889.7")]
    found = rc.symbolic.steady(load("plate"))
    assert (value(found, "near_edge"), value(found, "hottest")) == (near("316.667"), near("319.907"))


LEFT, RIGHT = "((T_1 - T_coolant)/(1/h_A + L_A/k_A))", "((T_2 - T_coolant)/(1/h_C + L_C/k_C))"


def test_a_walls_generation_and_conductivity_from_two_temperatures(load, same, near):
    found = rc.symbolic.solve_for(load("composite_wall"), ["q", "k_B"], {"AB": "T_1", "BC": "T_2"})
    assert same(found.parameters["q"], f"({LEFT} + {RIGHT})/L_B")
    assert same(found.parameters["k_B"], f"L_B*({RIGHT} - {LEFT})/(2*(T_1 - T_2))")
    assert value(found, "q", T_1=250, T_2=210) / 1e6 == near("3.39930")
    assert value(found, "k_B", T_1=250, T_2=210) == near("15.2134")


def test_the_walls_profile_meets_the_heat_equation_and_every_boundary(load, same):
    A, B, C = rc.symbolic.profile(load("composite_wall")).temperatures.values()
    x, L_A, L_B, L_C, k_A, k_B, k_C, h_A, h_C, cool = sympy.symbols("x L_A L_B L_C k_A k_B k_C h_A h_C T_coolant")
    assert same(B.diff(x, 2), "-q/k_B") and A.diff(x, 2) == C.diff(x, 2) == 0
    conditions = [
        (k_A * A.diff(x) - h_A * (A - cool), 0),
        (A - B, L_A),
        (k_A * A.diff(x) - k_B * B.diff(x), L_A),
        (B - C, L_A + L_B),
        (k_B * B.diff(x) - k_C * C.diff(x), L_A + L_B),
        (k_C * C.diff(x) + h_C * (C - cool), L_A + L_B + L_C),
    ]
    assert [sympy.together(gap.subs(x, at)).as_numer_denom()[0].expand() for gap, at in conditions] == [0] * 6


def test_the_walls_peak_and_faces(load, near):
    solved = rc.symbolic.solve_for(load("composite_wall"), ["q", "k_B"], {"AB": 250, "BC": 210})
    net = load("composite_wall", q=value(solved, "q"), k_B=value(solved, "k_B"))
    profile, state = rc.symbolic.profile(net), rc.symbolic.steady(net)
    assert (value(profile, "temperature"), value(profile, "x") * 1e3 - 30) == (near("331.543"), near("27.016"))
    assert (value(state, "face_A"), value(state, "face_C")) == (near("139.796"), near("165.152"))
    assert (value(state, "A"), value(state, "C")) == (near("-91837"), near("112121"))
    axes = profile.plot()
    assert [text.get_text()[:4] for text in axes.get_legend().get_texts()] == ["A", "B", "C", "peak"]
    assert max(line.get_ydata().max() for line in axes.lines[:3]) == pytest.approx(331.543, abs=0.01)


def test_the_wall_with_its_coolant_lost(load, same, near):
    state = rc.symbolic.steady(load("composite_wall", h_A=0))
    assert same(state.temperatures["face_A"], "T_coolant + q*L_B*(1/h_C + L_C/k_C + L_B/(2*k_B))")
    assert (value(state, "AB"), value(state, "BC")) == (near("769.6"), near("361.6"))
    assert "'h_A', 'film_A' is open" in state.notes[0]


def test_the_cube_by_convection(load, same, near):
    cube = load("heated_cube")
    T = rc.symbolic.steady(cube).temperatures
    assert same(T["face"], "T_out + P/(h*L**2)") and same(T["back"] - T["face"], "P/(2*k*L)")
    film = rc.symbolic.solve_for(cube, "h", {"back": "100 degC"})
    assert same(film.parameters["h"], "P/(L**2*(100 - T_out - P/(2*k*L)))") and value(film, "h") == near("10.526")
    profile = rc.symbolic.profile(load("heated_cube", h=value(film, "h")), keep=[])
    assert profile.formula("cube").text() == "100 - 500*x**2"
    assert profile.formula("cube").diff("x").evaluate(x=0.1) == pytest.approx(-100)


def test_the_cubes_biot_number_and_time_scales(load, same):
    biot = rc.symbolic.biot_numbers(load("heated_cube"))
    assert same(biot.numbers["cube"], "h*L/k")
    assert same(biot.diffusion_times["cube"], "rho*c*L**2/k") and same(biot.cooling_times["cube"], "rho*c*L/h")
    assert biot.to_frame()["value"].tolist() == pytest.approx([0.1, 1000, 10_000])


def test_the_cube_by_black_radiation(load, same, near):
    found = rc.symbolic.solve_for(load("heated_cube", h=0, emissivity=1), "T_out", {"back": 100})
    assert value(found, "T_out") + 273.15 == near("164.60")
    where, formula = found.formula("T_out").cse()
    assert same((formula + 273.15) ** 4, "(37315/100 - P/(2*k*L))**4 - P/(sigma*emissivity*L**2)")
    assert [(str(name), float(meaning)) for name, meaning in where] == [("sigma", 5.670374419e-8)]


def test_an_insulated_cube_has_no_steady_formula_but_warms_evenly(load, same):
    cube = load("heated_cube", h=0)
    with pytest.raises(rc.ModelError, match=r"(?s)'back' and 'face'.*10 W.*0\.01 K/s"):
        rc.symbolic.steady(cube)
    assert same(rc.symbolic.step_response(cube).temperatures["back"], "P*t/(rho*c*L**3)")


def test_the_phone_battery_by_the_integral_method(load, same, near):
    found = rc.symbolic.integral_method(load("phone_battery"), {"sensor": "50 degC"})
    Bi, alpha = "(h*L/k)", "(k/(rho*c))"
    assert same(found.time_constant, f"L**2*({Bi} + 3)/(3*{alpha}*{Bi})")
    [fade] = found.profiles["cell"].atoms(sympy.exp)
    assert sympy.cancel(fade.exp * found.time_constant) == -sympy.Symbol("t")
    shape = found.profiles["cell"].xreplace({fade: sympy.Symbol("fade")})
    assert same(shape, f"T_air + g*L**2/(2*k)*(1 - x**2/L**2 + 2/{Bi})*(1 - fade)")
    assert (value(found, "tau"), value(found, "surface", t=1e9)) == (near("9908.3"), near("149.932"))
    assert value(found, "sensor", "times") == near("2599.8")
    assert value(found, "sensor", "stored_by_then") == near("666.47")


def test_the_film_that_keeps_the_phone_battery_at_150_degrees(load, same, near):
    found = rc.symbolic.solve_for(load("phone_battery", h=None), "h", {"centre": 150})
    assert same(found.parameters["h"], "g*L/(150 - T_air - g*L**2/(2*k))") and value(found, "h") == near("1.10827")
    biot = rc.symbolic.biot_numbers(load("phone_battery", h=value(found, "h")))
    assert value(biot, "cell") * 1e3 == near("1.04308")


def test_a_pin_fin_is_written_in_its_m(load, same, near):
    found = rc.symbolic.steady(load("reference/pin_fin"))
    assert found.formula("adiabatic_tip").text() == "26 + 124/cosh(m_adiabatic*L)"
    assert (value(found, "adiabatic_tip"), value(found, "convecting_tip")) == (near("114.66"), near("111.43"))
    [(m, meaning)], tip = found.formula("convecting_tip").cse()
    assert same(meaning**2, "4*h/(k*D)")
    assert same(tip.subs(m, "m"), "26 + 124/(cosh(m*L) + h/(m*k)*sinh(m*L))")
