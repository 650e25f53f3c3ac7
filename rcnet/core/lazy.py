"""Names that load on first use, so that a command pays only for what it needs.

A package lists them once, as the imports of its ``__init__.pyi``, which editors and type checkers read too.
As in any stub, ``import name as name`` makes a name public.
"""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def from_stub(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """The ``__getattr__``, ``__dir__`` and ``__all__`` of a package whose ``__init__`` is ``file``."""
    stub = ast.parse(Path(file).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [(line.module, alias) for line in stub.body if isinstance(line, ast.ImportFrom) for alias in line.names]
    homes = {alias.name: str(home) for home, alias in imports}
    public = sorted(alias.name for _, alias in imports if alias.asname)

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = homes[name]
        value = import_module(f"{package}.{name}") if home == package else getattr(import_module(home), name)
        setattr(sys.modules[package], name, value)
        return value

    return load, public.copy, public
