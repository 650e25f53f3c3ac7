"""What ships with rcnet: `rcnet examples` and `rcnet schema`."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path

import rcnet as rc
from rcnet.cli.command import Command
from rcnet.cli.terminal import say
from rcnet.core.errors import ModelError, suggest
from rcnet.core.files import replacing
from rcnet.studies.options import TEXT, option


@dataclass(frozen=True, kw_only=True)
class Examples(Command):
    """List the models that ship with rcnet, or copy one out."""

    name: str | None = option(TEXT, "NAME", "the model to copy", positional=True)
    folder: str = option(TEXT, "FOLDER", "where it goes; by default here", ".", positional=True)

    def execute(self) -> int:
        models = _shipped()
        if self.name is None:
            titles = {name: rc.load(path).graph.get("title", "") for name, path in models.items()}
            lines = [f"  {name:<{max(map(len, titles))}}  {title}" for name, title in titles.items()]
            self.show("\n".join([*lines, "", "Copy one here with `rcnet examples NAME`."]), {"examples": titles})
            return 0
        name = self.name.removesuffix(".yaml")
        if name not in models:
            raise ModelError(f"{name!r} is not an example. {suggest(name, models)}")
        copies = _copied(_with_companions(models[name]), Path(self.folder))
        self.show(f"Saved {', '.join(copies)}. Try: rcnet run {copies[0]} --report {name}.html", {"files": copies})
        return 0


def _shipped() -> dict[str, Path]:
    package = Path(rc.__file__).parent
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "models"  # in a checkout
    return {path.stem: path for path in sorted(folder.rglob("*.yaml"), key=lambda path: (len(path.parts), path.name))}


def _with_companions(model: Path) -> list[Path]:
    """A model, and the files beside it that it reads."""
    found = [model]
    for path in found:
        if path.suffix == ".yaml":
            words = set(re.findall(r"[\w.-]+", re.sub(r"(?m)(^|\s)#.*", "", path.read_text("utf-8"))))
            found += [p for p in sorted(path.parent.iterdir()) if p.is_file() and p.name in words and p not in found]
    return found


def _copied(sources: list[Path], folder: Path) -> list[str]:
    """Copy files, but never over the user's own work."""
    targets = [folder / source.name for source in sources]
    for source, target in zip(sources, targets, strict=True):
        if target.exists() and not (target.is_file() and target.read_bytes() == source.read_bytes()):
            raise ModelError(f"{target} exists and differs from the example. Move it, or name another folder.")
    for source, target in zip(sources, targets, strict=True):
        if not target.exists():
            with replacing(target, None) as scratch:
                scratch.write_bytes(source.read_bytes())
    return [str(target) for target in targets]


@dataclass(frozen=True, kw_only=True)
class Schema(Command):
    """Print the model file's JSON Schema, for editors."""

    def execute(self) -> int:
        from rcnet.io.schema import file_schema
        from rcnet.studies.listing import studies_schema

        say(json.dumps(file_schema(studies_schema()), indent=1))
        return 0
