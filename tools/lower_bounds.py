"""Print the oldest version of each requirement that pyproject.toml allows, as pip's constraints."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
EXTRAS = [needs for name, needs in PROJECT["optional-dependencies"].items() if name != "dev"]

for requirement in sum(EXTRAS, PROJECT["dependencies"]):
    if not requirement.startswith(f"{PROJECT['name']}["):
        bound = re.match(r"([\w.-]+)(?:\[.*?\])?>=([\d.]+)", requirement)
        if not bound:
            raise SystemExit(f"Give '{requirement}' a lower bound in pyproject.toml, as NAME>=1.2.")
        print("==".join(bound.groups()))
