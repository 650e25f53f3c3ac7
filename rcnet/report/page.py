"""The report: one HTML file that holds a model, its studies and a calculator, and asks for nothing outside."""

from __future__ import annotations

import base64
import hashlib
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import PurePath
from typing import Any, NamedTuple

import networkx as nx

import rcnet as rc
from rcnet.core.display import duration, label
from rcnet.core.errors import RcnetError, warn
from rcnet.core.file_kinds import PAGE
from rcnet.core.files import FilePath, check_output, write_text
from rcnet.mesh.refine import as_network
from rcnet.model.network import Network, with_parameters
from rcnet.model.reading import read
from rcnet.model.scope import depends_on_time
from rcnet.report.calculator import calculator
from rcnet.report.findings import findings, key_figures, remarks, worded
from rcnet.report.inputs import inputs
from rcnet.report.markup import Html, joined, notes, tag
from rcnet.report.pictures import schematic
from rcnet.studies.listing import Performed, perform_all
from rcnet.studies.overview import Overview
from rcnet.system.cycle_means import parameter_means

_NONE = "'none'"
_SAME = 1e-4  # K
_IN_TIME = ("transient", "periodic")


class _Section(NamedTuple):
    anchor: str
    title: str
    content: Html


class _Case(NamedTuple):
    """The steady state with which a model is introduced. ``result`` is None if it has none."""

    net: Network
    result: Any
    time: Any = 0
    values: Mapping[str, Any] | None = None
    mean: bool = False


def write_report(net: nx.Graph, path: FilePath) -> None:
    """Perform a model's studies, or sensible ones if it lists none, and write them into one HTML file.

    The page holds the schematic, the inputs, formulas, results and plots; and, for a sketch with parameters,
    a calculator. It works offline. A study that fails is reported on the page, and in a warning.

    Parameters
    ----------
    net : networkx graph
    path : str or path

    Examples
    --------
    >>> import rcnet as rc
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> net = rc.Network()
    >>> net.add_nodes_from([("chip", {"C": 50, "Q": 10}), ("air", {"T": 300})])
    >>> _ = net.add_edge("chip", "air", "sink", R=2)
    >>> net.graph["studies"] = ["steady"]
    >>> rc.write_report(net, folder / "chip.html")
    """
    check_output(path, PAGE)
    model = read(net)
    network = net if isinstance(net, Network) else as_network(net, model)
    done = list(perform_all(network))
    write_page(network, done, path)
    for performed in done:
        for warning in [*performed.warnings, *([f"{performed.title}: {performed.error}"] if performed.error else [])]:
            warn(warning)


def write_page(net: Network, done: Sequence[Performed], path: FilePath) -> None:
    """Write the page of studies that have been performed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the studies have given theirs, and the page shows them
        text = _page(net, done)
    write_text(path, text.encode(errors="replace").decode(), PAGE)


def _page(net: Network, done: Sequence[Performed]) -> str:
    case, title = _case(net, done), _title(net)
    live = _calculator(case)
    sections = []
    others: dict[int, Network] = {}
    for count, performed in enumerate(done, 1):
        subject = None if performed.net is net else _title(others.setdefault(id(performed.net), performed.net))
        sections.append(_Section(f"study-{count}", performed.title, findings(performed, subject)))
    # A steady state that no study asked for is no finding, so it does not come before a run in time.
    is_aside = any(each.kind in _IN_TIME for each in done) and not any(each.kind == "steady" for each in done)
    network = _Section("network", "The network", joined(_drawn(case, "schematic"), live))
    sections.insert(len(sections) if is_aside else 0, network)
    sections.append(_Section("inputs", "Inputs", inputs(net)))
    for count, other in enumerate(others.values(), 1):
        content = joined(_drawn(_case(other, done)), inputs(other))
        sections.append(_Section(f"model-{count}", f"Inputs: {_title(other)}", content))
    source = " · ".join(filter(None, ["Thermal report", _file(net), f"rcnet {rc.__version__}"]))
    summary = key_figures(Overview(done), done)
    body = [
        tag("header", tag("p.source", source), tag("h1", title), summary, remarks(done)),
        tag("nav", tag("ol", [tag("li", tag("a", each.title, href=f"#{each.anchor}")) for each in sections])),
        tag("main", [tag("section", tag("h2", each.title), each.content, id=each.anchor) for each in sections]),
    ]
    return _document(title, joined(body), live is not None and 'id="balances"' in live)


def _document(title: str, body: Html, is_live: bool) -> str:
    def asset(name: str) -> str:
        return files("rcnet.report").joinpath(name).read_text(encoding="utf-8")

    scripts = [f'"use strict";\n{asset("balances.js")}\n{asset("calculator.js")}'] * is_live
    allowed = [f"'sha256-{base64.b64encode(hashlib.sha256(each.encode()).digest()).decode()}'" for each in scripts]
    policy = (
        f"default-src 'none'; script-src {allowed[0] if allowed else _NONE}; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(asset("page.css"))),
    ]
    whole = tag("html", tag("head", head), tag("body", body, [tag("script", Html(s)) for s in scripts]), lang="en")
    return f"<!DOCTYPE html>\n{whole}\n"


def _case(net: Network, done: Sequence[Performed]) -> _Case:
    """A steady study that sets values introduces a model only if it leads the list, or nothing else can."""
    own, cases = [performed for performed in done if performed.net is net], []
    for performed in own:
        study: Any = performed.study
        if performed.kind == "steady" and performed.outcome and not study.mesh:
            prepared = with_parameters(net, study.set) if study.set else net
            cases.append(_Case(prepared, performed.outcome.result, study.time, study.set, study.mean))
            if not study.set or performed is own[0]:
                return cases[-1]
    with suppress(RcnetError):
        return _Case(net, rc.steady(net))
    return cases[0] if cases else _Case(net, None)


def _calculator(case: _Case) -> Html | None:
    """It drives the schematic, so it must start from the same state."""
    model = read(case.net)
    if not case.mean or model.bodies:
        return calculator(model, case.time)
    with suppress(RcnetError):
        held = model.with_parameters(parameter_means(model.scope(), model.parameters))
        found = rc.steady(held).temperatures
        if all(abs(found[name] - T) < _SAME for name, T in case.result.temperatures.items()):
            return calculator(held)
    return notes(["This model has no calculator: its mean loads do not follow from the means of its parameters."])


def _drawn(case: _Case, anchor: str | None = None) -> Html:
    if case.result is None:
        return schematic(case.net, None, "The network, with no steady state to show.")
    return schematic(case.net, case.result, f"Steady temperatures and heat flows{_conditions(case)}.", anchor)


def _conditions(case: _Case) -> str:
    """What was set or held for a steady state, as the end of a sentence."""
    model = read(case.net)
    scope = model.scope()
    seconds = scope.number(case.time, "s")
    values = [scope.parameter(name).value for name in model.parameters]
    values += [value for node in model.nodes.values() for value in vars(node.resolved(scope)).values()]
    given = [f"{label(name)} = {worded(value)}" for name, value in (case.values or {}).items()]
    if case.mean:
        given.append("signals at their means over a cycle")
    elif any(map(depends_on_time, values)):
        given.append(f"signals held as they are at t = {duration(seconds)}")
    return f", with {', '.join(given)}" if given else ""


def _file(net: nx.Graph) -> str:
    where = next(iter(net.graph.get("lines", {}).values()), "")
    return PurePath(where.rpartition(":")[0] or where).name


def _title(net: nx.Graph) -> str:
    return str(net.graph.get("title") or PurePath(_file(net)).stem or "Thermal network")
