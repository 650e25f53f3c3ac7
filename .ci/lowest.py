"""Print each requirement of pyproject.toml that the tests need, pinned to its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["fluids"], *extras["test"]]:
    if not requirement.startswith("rcnet"):
        print(requirement.replace(">=", "=="))
