"""On random networks, the formulas agree with the numeric solvers, which share none of their algebra."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcnet as rc

pytestmark = pytest.mark.filterwarnings("ignore::rcnet.RcnetWarning")
seeds = st.integers(0, 10**6)
AWKWARD = ["E", "I", "S", "N", "beta", "lambda", "gamma", "x", "s", "r", "sigma", "R_1", "a_1", "tau", "sqrt", "max"]


class Builder:
    """A connected network, some of whose values are parameters and some typed numbers."""

    def __init__(self, seed, nodes=7, capacities=0, nonlinear=False):
        self.random = rng = random.Random(seed)
        self.names = rng.sample(AWKWARD, len(AWKWARD))
        self.stores, celsius = capacities > 4, rng.random() < 0.5
        self.net = net = rc.Network(temperature_unit="degC" if celsius else "K")
        zero = 0 if celsius else 273
        held, free = ["cold", "warm"][: rng.randint(1, 2)], [("n", i) for i in range(rng.randint(1, nodes))]
        for node in held:
            net.add_node(node, T=self.value(zero + 5, zero + 60))
        for i, node in enumerate(free):
            net.add_node(node, **({"Q": self.value(0.5, 9)} if rng.random() < 0.5 else {}))
            if i < capacities:
                net.add_node(node, C=self.value(1, 50), T0=self.value(zero + 5, zero + 60))
        kinds = ["R", "G", "film", "slab", "cylinder", "sphere", "fin", *["GR", "natural"] * nonlinear]
        for i, node in enumerate(free):
            self.link(node, rng.choice(held + free[:i]), rng.choice(kinds))
        for _ in range(rng.randint(0, len(free))):
            self.link(*rng.sample(held + free, 2), rng.choice([*kinds, "open"]))
        if rng.random() < 0.3:
            stream = rc.Flow(mass_flow=self.value(0.001, 0.002), c=1000)
            path = [held[0], *rng.sample(free, min(len(free), 2)), held[0]]
            for i in range(1, len(path)):
                net.add_edge(path[i - 1], path[i], f"stream {i}", link=stream)
        if rng.random() < 0.3:
            net.add_node("tied", Q=self.value(1, 2))
            net.add_edge("tied", rng.choice(free), "tie", R=0)

    def value(self, low, high):
        value = float(f"{self.random.uniform(low, high):.3g}")
        if self.random.random() < 0.3:
            return value
        name = self.names.pop() if self.names else f"p{len(self.net.parameters)}"
        self.net.parameters[name] = value
        return name

    def link(self, a, b, kind):
        rng, value, name = self.random, self.value, f"link {self.net.number_of_edges()}"
        a, b = rng.sample([a, b], 2)
        if kind in ("R", "G", "GR", "open"):
            attributes = {"G": 0} if kind == "open" else {kind: value(0.2, 3)}
        elif kind in ("film", "natural"):
            h = value(5, 20) if kind == "film" else f"2 + {value(1, 2)}*dT^2/50"
            attributes = {"link": rc.Convection(h=h, area=value(0.05, 0.2))}
        else:
            attributes = {"link": self.solid(kind)}
            for probe in rng.sample(["max", "min", "mean", "point"], 2):
                fields = {"within": name, "x": 0.013} if probe == "point" else {probe: name}
                self.net.add_probe(f"{probe} of {name}", **fields)
        self.net.add_edge(a, b, name, **attributes)

    def solid(self, kind):
        value, rng = self.value, self.random
        fields = {"k": value(1, 5)} | rng.choice([{}, {"Q": value(-3, 20)}, {"generation": value(1e3, 1e4)}])
        if self.stores:
            fields |= {"rho": value(50, 90), "c": 100}
        bar = {"length": value(0.05, 0.1), "area": value(0.01, 0.02)}
        shell = {"r_inner": rng.choice([0, value(0.01, 0.03)]), "r_outer": value(0.05, 0.08)}
        if kind == "fin":
            tip = rng.choice(["adiabatic", "convecting"])
            return rc.Fin(**bar, perimeter=value(0.4, 0.6), h=value(10, 40), tip=tip, **fields)
        if kind == "cylinder":
            return rc.Cylinder(**shell, length=value(0.1, 0.2), **fields)
        return rc.Slab(**bar, **fields) if kind == "slab" else rc.Sphere(**shell, **fields)

    def options(self):
        names = list(self.net.parameters)
        keep = self.random.choice([None, None, self.random.sample(names, len(names) // 2)])
        return {"keep": keep, "names": self.random.random() < 0.3}


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-7)


def at_present_values(expression, formulas, **more):
    values = formulas.parameter_values | more
    return float(expression.xreplace({each: values[each.name] for each in expression.free_symbols}))


@given(seeds, st.sampled_from([3, 6, 14]), st.booleans())
def test_the_json_gives_the_steady_numbers(in_python, seed, nodes, nonlinear):
    built = Builder(seed, nodes, nonlinear=nonlinear)
    data, numbers = rc.symbolic.formulas(built.net, **built.options()).to_dict(), rc.steady(built.net).to_dict()
    for field in ("temperatures", "flows"):
        assert in_python(data, field) == close(numbers[field])


@given(seeds)
def test_a_formula_holds_at_other_values_than_it_was_derived_at(in_python, seed):
    built = Builder(seed)
    data = rc.symbolic.steady(built.net).to_dict()
    other = {name: value * built.random.uniform(0.85, 1.15) for name, value in built.net.parameters.items()}
    spelled = {name + "_" * (name not in data["parameter_values"]): value for name, value in other.items()}
    known = {name: value for name, value in spelled.items() if name in data["parameter_values"]}
    numbers = rc.steady(rc.with_parameters(built.net, other)).to_dict()
    for field in ("temperatures", "flows"):
        assert in_python(data, field, **known) == close(numbers[field])


@settings(max_examples=settings().max_examples // 2)
@given(seeds, st.booleans())
def test_sympy_a_function_and_a_spreadsheet_give_the_same_number(in_a_sheet, seed, nonlinear):
    built = Builder(seed, 3, nonlinear=nonlinear)
    formulas, numbers = rc.symbolic.steady(built.net, **built.options()), rc.steady(built.net).temperatures
    name = built.random.choice(list(numbers))
    formula = formulas.formula(name)
    assert formula.function()() == close(numbers[name])
    assert in_a_sheet([cell for _, cell in formula.spreadsheet_rows()]) == close(numbers[name])
    assert at_present_values(formulas.temperatures["n", 0], formulas) == close(numbers["n", 0])
    assert formulas.latex().count(r"\left") == formulas.latex().count(r"\right")


@given(seeds, st.booleans())
def test_a_derivative_is_the_slope_of_the_numbers(seed, nonlinear):
    built = Builder(seed, 4, nonlinear=nonlinear)
    formula = rc.symbolic.steady(built.net).formula(("n", 0))
    for name, value in list(formula.parameter_values.items())[:2]:
        up, down = (rc.steady(rc.with_parameters(built.net, {name: value * f})) for f in (1 + 1e-5, 1 - 1e-5))
        derivative = (up.temperatures["n", 0] - down.temperatures["n", 0]) / 2e-5
        assert formula.diff(name).evaluate() * value == pytest.approx(derivative, rel=1e-4, abs=1e-4)


@given(seeds, st.booleans())
def test_a_resistance_is_the_rise_for_a_little_more_heat(seed, nonlinear):
    net, node = Builder(seed, 5, 2, nonlinear).net, ("n", 0)
    found = rc.symbolic.resistance(net, node).evaluate()
    transfer = rc.symbolic.transfer_function(net, node)
    at_rest = {name: 0 for name, value in transfer.parameter_values.items() if value is None}
    net.add_node(node, Q=f"{net.nodes[node].get('Q', 0)} + more")
    net.parameters["more"] = None
    up, down = (rc.steady(rc.with_parameters(net, {"more": more})).temperatures[node] for more in (1e-3, -1e-3))
    assert [found, transfer.evaluate(at_rest)] == pytest.approx([(up - down) / 2e-3] * 2, rel=1e-4)


@given(seeds, st.integers(1, 4), st.booleans())
def test_a_transfer_function_is_the_solution_of_the_nodal_equations_in_s(seed, capacities, from_boundary):
    built = Builder(seed, 5, capacities)
    net, source, s = built.net, ("n", 0), 0.03 + 0.05j
    at = built.random.choice([node for node in net if node[0] == "n"])
    system = rc.assemble(net)
    if from_boundary:
        source = "cold"
        net.add_node(source, T=f"{net.nodes[source]['T']} + more")
        net.parameters["more"] = 0
        heat = rc.assemble(rc.with_parameters(net, {"more": 1})).q(0) - system.q(0)
    else:
        heat = np.arange(system.K.shape[0]) == system.index[source]
    exact = np.linalg.solve((system.K + s * system.C).toarray(), heat)[system.index[at]]
    found = rc.symbolic.transfer_function(net, source, at, **built.options())
    variable = {name: s for name, value in found.parameter_values.items() if value is None}
    assert found.evaluate(variable) == close(exact)


@given(seeds, st.integers(1, 6), st.booleans())
def test_time_constants_are_the_numeric_ones_or_bound_the_slowest(in_python, seed, capacities, nonlinear):
    built = Builder(seed, 6, capacities, nonlinear)
    found, numbers = rc.symbolic.time_constants(built.net, **built.options()), list(rc.time_constants(built.net))
    if found.exact:
        assert in_python(found.to_dict(), "time_constants") == pytest.approx(numbers, rel=1e-6)
    lower, upper = (bound.evaluate() for bound in found.bounds)
    assert lower * (1 - 1e-6) <= numbers[0] <= upper * (1 + 1e-6)
    s = next(name for name, value in found.polynomial.parameter_values.items() if value is None)
    inside, outside = found.polynomial.evaluate({s: -np.array([1 - 1e-5, 1 + 1e-5]) / numbers[0]})
    assert inside > 0 > outside


@given(seeds, st.integers(1, 2))
def test_the_step_response_is_the_transient(in_python, seed, capacities):
    built = Builder(seed, 4, capacities)
    data = rc.symbolic.step_response(built.net, **built.options()).to_dict()
    history = rc.transient(built.net, 40, at=[0.5, 7, 40]).to_dict()
    for i, t in enumerate(history["time"]):
        found = in_python(data, "temperatures", t=t)
        assert found == pytest.approx({name: history["temperatures"][name][i] for name in found}, abs=2e-3)
