"""The output file of a run, to which cases are added as they finish and from which it resumes.

It is JSON Lines. The first line says what is being run. Each other line holds some finished cases, with a
checksum, so that a line that was torn or damaged is passed over and its cases are solved again.
"""

from __future__ import annotations

import json
import os
import re
import zlib
from typing import Any

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.core.file_kinds import SWEEP
from rcnet.core.files import FilePath, check_output, file_name, write_text
from rcnet.sweeps.fingerprint import fingerprint
from rcnet.sweeps.job import Job
from rcnet.sweeps.outcomes import Outcome

VERSION = 1

_RECORD = re.compile(rb'\{"crc32":(\d{1,10}),"record":(.*)\}\s*')
_OTHER = {
    "model": "from a different model",
    "tables": "from different tables",
    "cases": "for different cases",
    "analysis": "by a different analysis, or with other options",
}
_REMEDY = "Name another output file, or delete this one to start again."


class Journal:
    """Opens or starts the file at ``path``. What it already holds is ``saved``."""

    def __init__(self, path: FilePath, job: Job) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ModelError(f"`output` is {path!r:.60}. Give the name of a file, such as run.jsonl.")
        self.path, self._cases = file_name(path), job.cases
        self.saved: list[Outcome] = []
        self._is_torn = False
        if self.path.suffix.lower() in (".csv", ".xlsx"):
            raise ModelError(f"the output file is JSON Lines, not a spreadsheet. Name it {self.path.stem}.jsonl.")
        header = {"rcnet_sweep": VERSION, "count": len(job.cases), "made_from": fingerprint(job)}
        try:
            if self.path.exists() and not self.path.is_file():
                raise ModelError(f"{path} is not a plain file. Name another output file.")
            if self.path.exists() and self.path.stat().st_size:
                self._read(header)
            else:
                write_text(self.path, json.dumps(header) + "\n", SWEEP)
        except OSError as error:
            raise ModelError(f"cannot read {path}: {error.strerror or error}. Choose another place.") from None

    def _read(self, header: dict[str, Any]) -> None:
        with self.path.open("rb") as file:
            self._check(line := file.readline(10_000), header)
            self._is_torn = not line.endswith(b"\n")
            for line in file:
                self._is_torn = not line.endswith(b"\n")
                found = _RECORD.fullmatch(line)
                if found and zlib.crc32(found[2]) == int(found[1]):
                    self.saved.append(_outcome(json.loads(found[2])))

    def _check(self, line: bytes, header: dict[str, Any]) -> None:
        try:
            found = json.loads(line)
            version = found["rcnet_sweep"]
            made_from = dict(found["made_from"]) if version == VERSION else {}
        except (ValueError, TypeError, KeyError, RecursionError):
            raise ModelError(f"{self.path} exists, and is not the output of a sweep. {_REMEDY}") from None
        if version != VERSION:
            raise ModelError(
                f"{self.path} is in format {version!r:.20}, and this rcnet reads format {VERSION}. "
                "Update rcnet, or name another output file."
            )
        for part, digest in header["made_from"].items():
            if made_from.get(part) != digest:
                raise ModelError(f"{self.path} was made {_OTHER[part]}, so it cannot be resumed. {_REMEDY}")

    def add(self, outcome: Outcome) -> None:
        if not len(outcome.solved) and not outcome.failures:
            return
        check_output(self.path)
        columns = self._cases.values[outcome.solved].T
        record = {
            "solved": outcome.solved,
            "parameters": {  # for whoever reads the file without the model
                unknown.name: column
                for unknown, column in zip(self._cases.varied, columns, strict=True)
                if np.isfinite(column).all()
            },
            "values": [{"field": key, **_column(column)} for key, column in outcome.values.items()],
            "failures": outcome.failures,
            "bad_input": outcome.bad_input,
            "warnings": outcome.warnings,
        }
        body = json.dumps(record, separators=(",", ":"), default=_listed).encode()
        line = b'%s{"crc32":%d,"record":%s}\n' % (b"\n" * self._is_torn, zlib.crc32(body), body)
        try:
            with self.path.open("ab") as file:
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise ModelError(
                f"cannot write {self.path}: {error.strerror or error}. Mend that, and run again to resume."
            ) from None
        self._is_torn = False


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _column(column: Any) -> dict[str, Any]:
    if isinstance(column, np.ndarray):
        is_series = column.ndim > 1
    else:
        is_series = isinstance(column, list) and any(isinstance(value, np.ndarray) for value in column)
    return {"series" if is_series else "each": column}


def _outcome(record: dict[str, Any]) -> Outcome:
    values: dict[Any, Any] = {}
    for column in record["values"]:
        if "series" in column:
            each: Any = [np.array(value) if isinstance(value, list) else value for value in column["series"]]
        else:
            each = np.array(column["each"]) if set(map(type, column["each"])) == {float} else column["each"]
        values[tuple(column["field"])] = each
    failures, validity_warnings = (
        {int(case): text for case, text in record[key].items()} for key in ("failures", "warnings")
    )
    return Outcome(record["solved"], values, failures, record["bad_input"], validity_warnings)
