"""What a study found, whatever its kind: settings, plots, tables and doubts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rcnet.display import decimals, degrees, label, number
from rcnet.numeric.steady import SteadyResult
from rcnet.report.markup import Html, joined, table, tag, without_folders
from rcnet.report.mathml import typeset
from rcnet.report.pictures import plot
from rcnet.studies.listing import Performed
from rcnet.symbolic.derivation import Derivation


def findings(performed: Performed, subject: str | None) -> Html:
    """A study's section. ``subject`` is the title of its model, if that is not the page's own."""
    study = performed.study
    settings = [("study", performed.kind)] * bool(study.title) + ([("model", subject)] if subject else [])
    for key, field in study.declared().items():
        if key != "title" and (value := getattr(study, field.name)) not in (None, field.default, {}):
            settings.append((key.replace("_", " "), worded(value)))
    parts = [tag("p.settings", [[tag("span.pair", tag("i", key), " ", text), " "] for key, text in settings])]
    parts += [tag("p.doubt", tag("b", "Warning. "), without_folders(doubt)) for doubt in performed.warnings]
    if performed.outcome is None:
        return joined(parts, tag("p.fault", tag("b", "This study failed. "), without_folders(str(performed.error))))
    result = performed.outcome.result
    is_steady = isinstance(steady := getattr(result, "result", result), SteadyResult)
    # The plain plot of a steady state says no more than its table.
    figures = {key: draw for key, draw in performed.outcome.figures.items() if not (is_steady and draw == steady.plot)}
    plots = [plot(draw, without_folders(caption)) for caption, draw in figures.items()]
    if isinstance(result, Derivation):
        return joined(parts, typeset(result), plots)
    tables = [replace(each, title="") if each.title == performed.title else each for each in result._tables()]
    return joined(parts, plots, tag("div.tables", map(table, tables)))


def worded(value: Any) -> str:
    """A setting of a study."""
    if isinstance(value, Mapping):
        return ", ".join(f"{label(key)} = {worded(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(worded, value[:12])) + ", …" * (len(value) > 12)
    return "yes" if value is True else f"{value:.10g}" if isinstance(value, float) else without_folders(str(value))


def key_figures(result: SteadyResult | None) -> Html | None:
    """What a reader looks for first in a steady state."""
    if result is None:
        return None
    free = {name: T for name, T in result.temperatures.items() if name not in result.supplied}
    shown = []
    if free:
        warmest, places = max(free, key=free.__getitem__), decimals(result.temperatures.values()) - 1
        text = f"{free[warmest]:.{places}f} {degrees(result.temperature_unit)}"
        shown.append((text, f"warmest steady reading, {label(warmest)}"))
    entering = sum(max(heat, 0.0) for heat in [result.generated, result.carried, *result.supplied.values()])
    shown.append((f"{number(entering, 4)} W", "steady heat through the model"))
    if result.error_estimates:
        shown.append((f"{number(max(result.error_estimates.values()), 2)} K", "estimated error of the mesh"))
    return tag("dl.figures", [tag("div", tag("dt", words), tag("dd", value)) for value, words in shown])


def remarks(done: Sequence[Performed]) -> Html:
    """Failed studies and warnings, at the head of the page where no one misses them."""
    lines = []
    for count, performed in enumerate(done, 1):
        link = tag("a", performed.title, href=f"#study-{count}")
        if performed.error:
            lines.append(tag("p.fault", link, " failed."))
        elif doubts := len(performed.warnings):
            lines.append(tag("p.doubt", link, " has a warning." if doubts == 1 else f" has {doubts} warnings."))
    return joined(lines)
