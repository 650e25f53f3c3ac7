"""Refusing a mesh that would not fit, before any of it is built."""

from __future__ import annotations

import os
import struct
from contextlib import suppress
from pathlib import Path

from rcnet.core import limits
from rcnet.core.errors import ModelError

_BYTES_PER_UNKNOWN = 700  # for the mesh, its matrix and a multigrid solve together
_BYTES_PER_NONLINEAR_UNKNOWN = 1300  # with Newton's method
_BYTES_PER_CELL = 40  # voids included
_GIB = 2**30
_ASSUMED = 16 * _GIB  # where the system does not tell
_NO_LIMIT = 2**62  # a container or a process with none reports at least this
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLarge(ModelError):
    """A mesh that needs more memory than there is."""


def memory_limit() -> float:
    """The bytes that this process may use: the least of what is free, its container's limit and its own."""
    found = _free_on_windows()
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError, IndexError):
        found.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            found.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        found.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in found if 0 < limit < _NO_LIMIT), default=_ASSUMED)


def _free_on_windows() -> list[int]:
    """The free physical memory and address space from ``GlobalMemoryStatusEx``; nothing on other systems."""
    import ctypes

    if not hasattr(ctypes, "windll"):
        return []
    layout = struct.Struct("<2I7Q")  # MEMORYSTATUSEX, whose first field is its own size
    status = ctypes.create_string_buffer(layout.pack(layout.size, *[0] * 8), layout.size)
    if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
        return []
    _size, _load, _physical, free_physical, _paged, _free_paged, _virtual, free_virtual, _ = layout.unpack(status.raw)
    return [free_physical, free_virtual]


def require_room(cells: int, unknowns: int, remedy: str, nonlinear: bool = False) -> None:
    """Refuse a grid of ``cells`` in all, of which ``unknowns`` are solid, if it cannot be solved here."""
    if cells > limits.BODY_CELLS:
        count = f"{cells:,}" if cells < 10**15 else "over 10^15"
        raise TooLarge(f"{count} cells are more than the limit of {limits.BODY_CELLS:,}. {remedy}")
    needed = cells * _BYTES_PER_CELL + unknowns * (_BYTES_PER_NONLINEAR_UNKNOWN if nonlinear else _BYTES_PER_UNKNOWN)
    if needed > _GIB / 16 and needed > (limit := memory_limit()):
        raise TooLarge(
            f"{cells:,} cells need about {needed / _GIB:.1f} GiB of memory, but there are only "
            f"{limit / _GIB:.1f} GiB. {remedy}"
        )
