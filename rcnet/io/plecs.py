"""The thermal branch of a PLECS semiconductor description."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rcnet.core.errors import ModelError, listing, suggest
from rcnet.io.tables.text import read_text
from rcnet.model.network import Network
from rcnet.reduction.ladders import Cauer, Foster


def read_plecs(path: Path, part: str | None, notes: list[str]) -> tuple[Network, list[str]]:
    """A ladder from ``junction`` to ``case``, and the names of the loss tables that were left out."""
    root = _tree(path)
    packages = [package for package in root.iter("package") if package.find(".//branch") is not None]
    if not packages:
        raise ModelError("it has no <Package> with a thermal <Branch>. Is it a PLECS thermal description?")
    names = [package.get("partnumber", "") for package in packages]
    chosen = [p for p, name in zip(packages, names, strict=True) if part is None or name.lower() == part.lower()]
    if not chosen:
        raise ModelError(f"there is no part {part!r}. {suggest(part, names)}")
    if len(chosen) > 1:
        raise ModelError(f"it describes {listing(names, most=14)}. Choose one with --subckt.")
    [package], branches = chosen, list(chosen[0].iter("branch"))
    if len(branches) > 1:
        raise ModelError(f"the part has {len(branches)} thermal branches. Keep one in a copy of the file.")
    ladder = _ladder(branches[0])
    if isinstance(ladder, Foster):
        notes.append("Converted the Foster chain into its Cauer ladder, which may be joined to a heat sink.")
    title = " ".join(filter(None, (package.get("vendor"), package.get("partnumber")))) or path.stem
    losses = [table.attrib["<"] for table in package.iter() if table.tag.endswith("loss")]
    return ladder.network(title=title), losses


def _ladder(branch: Element) -> Foster | Cauer:
    kind = branch.get("type", "").strip().lower()
    if kind not in ("foster", "cauer"):
        raise ModelError(f"the branch's type is {branch.get('type')!r}. Write Foster or Cauer.")
    R, second = [], []
    for stage, element in enumerate(branch, 1):
        key = "tau" if "tau" in element.attrib else "c"
        try:
            r, value = float(element.attrib["r"]), float(element.attrib[key])
            if key == "tau" and kind == "cauer":
                value /= r
        except (KeyError, ValueError, ZeroDivisionError):
            raise ModelError(f"stage {stage} of the branch needs numbers for R, and Tau or C. Correct it.") from None
        R.append(r)
        second.append(value * r if key == "c" and kind == "foster" else value)
    if not R:
        raise ModelError("the thermal branch is empty. Take R and Tau from the data sheet.")
    return Foster(R, second) if kind == "foster" else Cauer(R, second)


def _tree(path: Path) -> Element:
    """The document with names in lower case and without prefixes. The attribute ``<`` keeps a tag's own."""

    def plain(name: str) -> str:
        return name.rpartition(":")[2].lower()

    def refuse(*_: Any) -> None:
        raise ModelError("it declares XML entities, which can expand without bound. Remove its DOCTYPE.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: builder.start(
        plain(tag), {plain(key): value for key, value in attributes.items()} | {"<": tag}
    )
    parser.EndElementHandler = lambda tag: builder.end(plain(tag))
    text = read_text(path)
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        line = error.lineno + text[: len(text) - len(text.lstrip())].count("\n")
        message = f"it is not well-formed XML ({expat.ErrorString(error.code)}). Save it again from PLECS."
        raise ModelError(message, where=f"{path}:{line}") from None
    return builder.close()
