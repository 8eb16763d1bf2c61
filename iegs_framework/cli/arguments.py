"""The arguments and flags that several commands take."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(help="A study file, such as my_study/study.toml.")]
ResultFolder = Annotated[Path, typer.Argument(help="A result folder, as iegs run writes one.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
RequireExact = Annotated[
    bool,
    typer.Option(
        "--require-exact", help="Exit with 1 if an answer is inexact: if it fails verification."
    ),
]
