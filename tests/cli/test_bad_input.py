"""Bad input gets one line that says where, what and how to mend it."""

from pathlib import Path

import pytest

FILM = "convection: {h: h, area: 10 cm^2}"
BOMB = "a0: &a0 [1, 1, 1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}1]\n" for n in range(12))


def refusal(reply, code=2):
    assert (reply.code, reply.out) == (code, "")
    [line] = reply.err.splitlines()
    assert line.startswith("error: ") and "a fault in rcnet itself" not in line
    return line.removeprefix("error: ")


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("  case:", "\tcase:", 7, "Use spaces"),
        ("case: {}", "case {C: 1}", 7, "Put one after 'case'"),
        ("case: {}", "case: {C 1}", 7, "Put a colon after 'C'"),
        ("case: {}", "case: {C: 1, C: 2}", 7, "twice"),
        ("case: {}", "case: {C: -1}", 7, "node 'case', C: -1 cannot be negative"),
        ("case: {}", "case: {C: .nan}", 7, "not a finite number"),
        ("case: {}", "case: {C: 1_000}", 7, "no separators"),
        ("unit: degC", "unit:", 2, "Write K or degC"),
        ("nodes:", "node:", 4, "Did you mean 'nodes'"),
        ("to: air", "to: Air", 10, "link 'lid', to: 'Air' is not a node. Did you mean 'air'"),
        ("Q: P", "Q: PP", 6, "Did you mean 'P'"),
        ("Q: P", "Q: 2P", 6, "write 2*P"),
        ("Q: P", "Q: P/P", 6, "is a pure number, but W is needed"),
        ("Q: P", "Q: 9**9**9**9", 6, "limit"),
        ("Q: P", "Q: \"__import__('os').getcwd()\"", 6, "not a function that an expression may use"),
        ("P: 10 W", "P: x, x: P", 3, "P -> x -> P"),
        (FILM, "R: 3 W/K", 10, "write G"),
        (FILM, "radiation: {emissivity: 1.2, area: 1}", 10, "between 0 and 1"),
        (f", {FILM}", "", 10, "no conductance"),
        (FILM, "G: 0", 6, "'chip' and 'case' take in 10 W"),
        ("x: 0.5 mm", "x: 0.5", 12, "lies outside 'bond'"),
        ("probes:", "studies: [{transient: {untl: 3}}]\nprobes:", 11, "Did you mean 'until'"),
        pytest.param("probes:", BOMB + "probes:", 17, "limit of 1,000,000", id="alias bomb"),
    ],
)
def test_a_slip_in_the_file_is_named_with_its_line(command, chip, right, wrong, line, words):
    message = refusal(command("steady", chip((right, wrong)), "--json"))
    assert message.startswith(f"chip.yaml:{line}: ") and words in message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("stedy chip.yaml", "Did you mean 'steady'"),
        ("chip.yaml", "rcnet run chip.yaml"),
        ("steady", "MODEL"),
        ("steady .", "is a folder"),
        ("steady chp.yaml", "Did you mean 'chip.yaml'"),
        ("steady picture.png", "not a text file"),
        ("steady chip.yaml --jsn", "Did you mean '--json'"),
        ("steady chip.yaml --set P=3 W", "in quotes"),
        ("steady chip.yaml --set p=3", "--set: 'p' is not a parameter of the model. Did you mean 'P'"),
        ("steady chip.yaml --set air_T=300kg", "air_T"),
        ("steady chip.yaml --cells 1000000000", "--cells: 1,000,000,000 segments are more than the limit"),
        ("steady chip.yaml --tolerance 0", "--tolerance: 0 must be greater than zero"),
        ("formula chip.yaml --tolerance 1", "--cells"),
        ("transient chip.yaml --until 3kg", "--until: '3kg' is in kg"),
        ("transient chip.yaml --until 1e9 --every 1", "limit of 10,000,000"),
        ("transient chip.yaml --until 9 --when chp=3", "--when: 'chp' is not a node or probe"),
        ("transient chip.yaml --until 900 --method explicit --step 300", "set by node 'chip'"),
        ("draw chip.yaml chip.yaml", "is the model itself"),
    ],
)
def test_a_slip_on_the_command_line_is_named(command, chip, arguments, words):
    chip()
    Path("picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    assert words in refusal(command(*arguments.split()))


def test_a_flag_that_was_not_given_is_not_blamed(command, chip):
    assert refusal(command("transient", chip(("T: air_T", "C: 1")), "--until", "1")).startswith("chip.yaml")


def test_a_failed_solve_exits_with_one(command, chip):
    assert "thermal runaway" in refusal(command("steady", chip(("Q: P", "Q: 1 + 2*(T - 20)"))), code=1)
