"""Whether Gurobi has a licence without a size limit, found out with as little use as can be."""

from __future__ import annotations

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

BUNDLED_LICENCE_VARIABLES = 2000
INSTALLATIONS = ("/opt", "/Library", "C:/")


def environment() -> Any:
    """A new one, which holds a licence until it is disposed of. Threads cannot share it."""
    import gurobipy as gp

    return gp.Env(params={"OutputFlag": 0})


@cache
def has_full_licence() -> bool:
    if not _may_have_own_licence():
        return False
    import gurobipy as gp

    try:
        with environment() as env, gp.Model(env=env) as model:
            model.addVars(BUNDLED_LICENCE_VARIABLES + 1)
            model.optimize()
    except gp.GurobiError:
        return False
    return True


def _may_have_own_licence() -> bool:
    """Whether there is anything but the bundled licence in the places where Gurobi looks."""
    if any(name.startswith(("GRB_", "GUROBI_")) for name in os.environ):
        return True
    try:
        folders = [Path.cwd(), Path.home()]
        folders += [folder for root in INSTALLATIONS for folder in Path(root).glob("gurobi*")]
        if any((f / name).exists() for f in folders for name in ("gurobi.lic", "gurobi.env")):
            return True
    except (OSError, RuntimeError):  # A place cannot be seen, so only Gurobi can tell.
        return True
    spec = find_spec("gurobipy")
    beside_it = Path(spec.origin).parent.rglob("gurobi.lic") if spec and spec.origin else ()
    return any(b"TYPE=PIP" not in file.read_bytes() for file in beside_it)
