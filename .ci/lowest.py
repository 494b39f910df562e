"""Print the project's requirements, each held to the lowest version that it declares."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
print(*(line.replace(">=", "==") for line in project["project"]["dependencies"]), sep="\n")
