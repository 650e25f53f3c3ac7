"""From arguments to a command. Flags come from the declared options of studies and commands."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import MISSING
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

from rcnet import __version__, studies
from rcnet.cli.terminal import say
from rcnet.core.errors import ModelError, RcnetError, inside, suggest
from rcnet.studies.options import FLAG, Options

# The commands that are not studies, each with its class.
COMMANDS = {
    "run": "run.Run",
    "check": "check.Check",
    "draw": "draw.Draw",
    "convert": "convert.Convert",
    "fit-foster": "fit.FitFoster",
    "examples": "examples.Examples",
    "schema": "examples.Schema",
}
_PERFORMERS = {
    "fit": "fit.PerformFit",
    "refine": "refine.PerformRefine",
    "compact": "linear_commands.PerformCompact",
    "predict": "linear_commands.PerformPredict",
    "zones": "linear_commands.PerformZones",
    "sweep": "sweep.PerformSweep",
}  # the studies whose command has flags of its own


def parse(arguments: list[str]) -> Callable[[], int]:
    """The action that the arguments ask for. It returns the exit code."""
    name, *rest = arguments or ["--help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("-h", "--help", "help", "--version"):
        return partial(_show, f"rcnet {__version__}" if name == "--version" else _overview())
    if name not in COMMANDS and name not in studies.KINDS:
        is_model = name.lower().endswith((".yaml", ".yml"))
        remedy = f"Put one first: rcnet run {name}" if is_model else suggest(name, [*studies.KINDS, *COMMANDS])
        raise ModelError(f"{name!r} is not a command. {remedy}")
    parts = _parts(name)
    parser = _parser(name, parts)
    if {"-h", "--help"} & set(rest):
        return partial(_show, parser.format_help().rstrip())
    texts, unknown = parser.parse_known_intermixed_args(rest)
    if unknown:
        raise ModelError(f"`rcnet {name}` does not take {unknown[0]!r}. {_remedy(unknown[0], parts)}")
    given = [key for key, text in vars(texts).items() if text]
    with _blaming_flags(given):
        command, *study = (_filled(part, vars(texts)) for part in parts)

    def action() -> int:
        with _blaming_flags(given):
            return command.execute(*study)

    return action


def _remedy(argument: str, parts: Sequence[type[Options]]) -> str:
    if not argument.startswith("-"):
        return "Put a value that has spaces in quotes, and repeat a flag for each of its values."
    fields = {key: field for part in parts for key, field in part.declared().items()}
    flags = [_flag(key) for key, field in fields.items() if not field.metadata["option"].positional]
    typed = argument.partition("=")[0]
    if typed == "--tolerance" and "--cells" in flags:
        return "It works on the model as it stands: choose the grid with --cells."
    return suggest(typed, flags)


def _parts(name: str) -> list[type[Options]]:
    """The class of a command; and for a study, the study's class after it."""
    module, _, title = (COMMANDS | _PERFORMERS).get(name, "command.Perform").partition(".")
    command = getattr(import_module(f"rcnet.cli.{module}"), title)
    return [command] if name in COMMANDS else [command, studies.kind(name)]


def _show(text: str) -> int:
    say(text)
    return 0


def _overview() -> str:
    def lines(names: Any) -> str:
        return "\n".join(f"  {name:<13}{_parts(name)[-1].summary()}" for name in names)

    return (
        "usage: rcnet COMMAND MODEL.yaml [options]\n\n"
        "Lumped thermal networks: from a sketch to a formula to a mesh, with one model.\n\n"
        f"Analyses:\n{lines(studies.KINDS)}\n\nModels and files:\n{lines(COMMANDS)}\n\n"
        "`rcnet COMMAND --help` lists a command's options. To start: rcnet examples plate_placed"
    )


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message}. See `{self.prog} --help`.")

    def parse_known_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        # argparse takes -5degC for a flag, unless it holds a space.
        return super().parse_known_intermixed_args([f" {a}" if re.match(r"-\.?\d", a) else a for a in args], namespace)


def _parser(name: str, parts: Sequence[type[Options]]) -> _Parser:
    parser = _Parser(f"rcnet {name}", description=parts[-1].summary(), add_help=False, allow_abbrev=False)
    fields = {key: field for part in parts for key, field in part.declared().items()}
    for key in sorted(fields, key=lambda key: _PLACES.get(key, 0)):
        declared, required = fields[key].metadata["option"], fields[key].default is MISSING
        text = declared.help + (f" ({', '.join(declared.choices)})" if declared.choices else "")
        settings: dict[str, Any] = {"help": text.replace("%", "%%")}
        if declared.positional:
            count = "*" if declared.shape.repeats else None if required else "?"
            parser.add_argument(key, metavar=declared.placeholder, nargs=count, **settings)
        elif declared.shape is FLAG:
            parser.add_argument(_flag(key), dest=key, action="append_const", const="", **settings)
        else:
            settings["help"] += "; may be repeated" * (declared.shape.repeats and "," not in declared.placeholder)
            parser.add_argument(
                _flag(key), dest=key, action="append", metavar=declared.placeholder, required=required, **settings
            )
    return parser


# In the help, the length of a run comes first, and what most commands share comes last.
_PLACES = {
    "until": -1,
    "period": -1,
    "set": 1,
    "cells": 2,
    "mesh": 2,
    "tolerance": 3,
    "json": 4,
    "plot": 4,
    "output": 4,
    "title": 5,
}


_FILES = ("FILE", "FOLDER", "MODEL", "IN", "OUT")  # the placeholders of options that name one


def _filled(part: type[Options], texts: dict[str, Any]) -> Any:
    typed = {}
    for key, field in part.declared().items():
        declared, given = field.metadata["option"], texts[key]
        if declared.placeholder in _FILES and (given == "" or (isinstance(given, list) and "" in given)):
            name = declared.placeholder if declared.positional else _flag(key)
            raise ModelError(f"{name}: the file's name is empty. Give it one.")
        if given:
            with inside(key):
                typed[key] = declared.shape.parse([given] if isinstance(given, str) else given)
    return part.from_mapping(typed)


@contextmanager
def _blaming_flags(given: Sequence[str]) -> Iterator[None]:
    """An error in an option names its flag, and not the model's file."""
    try:
        yield
    except RcnetError as error:
        if error.path and not error.names_an_item and error.path[0] in given:
            error.path, error.where = (_flag(str(error.path[0])), *error.path[1:]), None
        raise
