"""A job packed with the files that it reads, for a worker that may share no disk with us."""

from __future__ import annotations

import os
import pickle
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from rcnet import __version__
from rcnet.core.errors import ModelError
from rcnet.core.files import read_bytes
from rcnet.model.records import keyed_fields
from rcnet.model.signals.standard import Signal
from rcnet.sweeps.job import Job, Task
from rcnet.sweeps.outcomes import Outcome
from rcnet.sweeps.rewriting import changed, with_signals


def with_files(job: Job, move: Callable[[str], str]) -> Job:
    """The job with ``move`` applied to the file of every signal, in the model and in the cases."""

    def change(signal: Signal, *place: Any) -> Signal:
        names = [field.name for field in keyed_fields(type(signal)).values() if "FilePath" in str(field.type)]
        files = {name: getattr(signal, name) for name in names}
        return signal._with(
            **{name: move(os.fspath(file)) for name, file in files.items() if isinstance(file, str | os.PathLike)}
        )

    variants = [
        variant._replace(typed={column: changed(typed, change, ()) for column, typed in variant.typed.items()})
        for variant in job.cases.variants
    ]
    return replace(job, model=with_signals(job.model, change), cases=replace(job.cases, variants=variants))


def files_of(job: Job) -> dict[str, bytes]:
    """The contents of the files that a job reads, in the order in which it names them."""
    files: dict[str, bytes] = {}

    def note(file: str) -> str:
        if file not in files:
            files[file] = read_bytes(file)
        return file

    with_files(job, note)
    return files


def pack(job: Job) -> bytes:
    import cloudpickle

    bare = replace(job.cases, values=job.cases.values[:0], variant=job.cases.variant[:0], names=None, grid=None)
    files = files_of(job)
    try:
        return pickle.dumps((__version__, cloudpickle.dumps(replace(job, cases=bare)), files))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise ModelError(f"the model cannot be sent to a worker: {error}. Run it without workers.") from None


def run_packed(serialised: bytes, task: Task) -> Outcome:
    """What a worker runs."""
    job, originals, _ = _unpacked(serialised)
    outcome = job.run(task)
    for copy, original in originals.items():  # reasons name the user's file, not the worker's copy of it
        outcome.failures = {case: text.replace(copy, original) for case, text in outcome.failures.items()}
        for validity_warnings in outcome.warnings.values():
            validity_warnings[:] = [text.replace(copy, original) for text in validity_warnings]
    return outcome


@lru_cache(maxsize=4)
def _unpacked(serialised: bytes) -> tuple[Job, dict[str, str], Any]:
    """The job, the original of each copied file, and their folder, which lasts as long as it is held."""
    version, pickled, files = pickle.loads(serialised)
    if version != __version__:
        raise ModelError(f"a worker has rcnet {__version__}, but this is {version}. Install the same on all.")
    job = pickle.loads(pickled)
    if not files:
        return job, {}, None
    folder, copies = tempfile.TemporaryDirectory(prefix="rcnet-"), {}
    for k, (file, data) in enumerate(files.items()):
        copy = Path(folder.name, str(k), file.replace("\\", "/").rpartition("/")[2])
        copy.parent.mkdir()
        copy.write_bytes(data)
        copies[file] = str(copy)
    return with_files(job, copies.__getitem__), {copy: file for file, copy in copies.items()}, folder
