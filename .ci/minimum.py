"""Print the oldest version of each package that pyproject.toml allows, as pip requirements.

The arguments name the extras to include.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [line for extra in sys.argv[1:] for line in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + extras:
    if not re.fullmatch(r"[\w\[\]-]+>=[\d.]+(post\d+)?", requirement):
        sys.exit(f"'{requirement}' does not state a minimum as NAME>=VERSION")
    print(requirement.replace(">=", "=="))
