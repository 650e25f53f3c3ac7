"""Print the tables of docs/speed.md."""

from __future__ import annotations

import argparse
import os
import platform
from importlib.metadata import version
from importlib.util import find_spec


def main() -> None:
    from benchmarks import everyday, large
    from benchmarks import workloads as w

    races = {"F": w.formulas, "L": w.linear, "N": w.nonlinear, "M": w.mesh, "S": w.start, "small": w.small}
    races |= {"R": large.radiation, "H": large.nonlinear_body, "G": large.many_loads}
    tables = [(w.HEADER, everyday.RACES | races | {"sweeps": w.sweeping}), (w.GROWTH_HEADER, {"growth": w.growth})]
    names = [name for _, parts in tables for name in parts]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(names)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(names):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(names)}")
    used = ("numpy", "scipy", "numba", "sympy", "pyamg", "lcapy", "fipy")
    packages = ", ".join(f"{name} {version(name)}" for name in used if find_spec(name))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}")
    for header, parts in tables:
        if chosen := [part for name, part in parts.items() if name in (asked.parts or names)]:
            print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for part in chosen:
                for row in part(asked.repeats):
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
