"""Tables as loggers, spreadsheets and people write them. NumPy and pandas load only with the reader."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcnet.tables.table import DataTable, Series, read_series, read_table

__all__ = ["DataTable", "Series", "read_series", "read_table"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rcnet.tables' has no attribute {name!r}")
    return getattr(import_module("rcnet.tables.table"), name)
