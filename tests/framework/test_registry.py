import sys

import pytest

from iegs_framework import Registry, Study
from iegs_framework.plugin import GasModel, Method
from iegs_framework.registry import HOOK_OF_KIND, hooks
from iegs_plugins.algorithms.methods.nlp import Nlp
from iegs_plugins.gas_models.steady import Steady
from iegs_plugins.solvers.clarabel import Clarabel

from support import faults_of, small_case, solve

GOOD = """
from iegs_framework.plugin import hookimpl
from iegs_plugins.algorithms.methods.nlp import Nlp

class Mine(Nlp):
    name = "mine"

@hookimpl
def iegs_methods():
    return [Mine]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(package, source):
        (tmp_path / f"{package}.py").write_text(source)
        record = tmp_path / f"{package}-2.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {package}\nVersion: 2.0\n")
        (record / "entry_points.txt").write_text(f"[iegs]\n{package} = {package}\n")
        monkeypatch.delitem(sys.modules, package, raising=False)
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import no_such_library", "No module named"),
        (GOOD.replace("return [Mine]", "raise OSError('no licence')"), "no licence"),
        (GOOD.replace("iegs_methods", "iegs_method"), "unknown hook"),
        (GOOD.replace("iegs_methods", "iegs_solvers"), "is not a solver plugin"),
        (GOOD.replace('"mine"', '"auto"'), "is taken by iegs-framework"),
    ],
)
def test_a_broken_package_does_not_take_the_others_down(install, source, complaint):
    install("broken", source)
    install("sound", GOOD)
    registry = Registry()
    result = solve(small_case(), method="mine", registry=registry)
    [failure] = registry.failures
    assert failure.startswith("broken 2.0 failed to load")
    assert complaint in failure
    assert failure in result.notes
    assert result.summary["versions"]["sound"] == "2.0"


def test_registries_are_independent():
    class Mine(Nlp):
        name = "mine"

    assert Registry(Mine).find(Method, "mine") is Mine
    assert "mine" not in Registry().entries("method")
    assert Registry(installed=False).entries("method") == {}


def test_an_unfinished_plugin_is_told_what_it_lacks():
    class Unfinished(GasModel):
        name = "unfinished"

    assert faults_of(Registry, Unfinished) == [
        "Unfinished does not define build, description, linepack"
    ]


def test_a_model_without_a_checker_is_refused():
    class Unchecked(Steady):
        name = "unchecked"

    assert "has no checker" in faults_of(Study, case=small_case(), gas=Unchecked())[0]


def test_a_solver_that_is_not_installed_is_passed_over():
    class Absent(Clarabel):
        name = "absent"
        library = "no_such_library"
        takes = dict.fromkeys(Clarabel.takes, 100)

    registry = Registry(Absent)
    assert "absent" not in solve(small_case(), registry=registry).summary["solvers"]
    [fault] = faults_of(Study, case=small_case(), solver="absent", registry=registry)
    assert "needs the package no_such_library" in fault


def test_every_kind_has_a_hook_that_a_built_in_uses():
    specified = {name for name in vars(hooks) if name.startswith("iegs_")}
    assert specified == {hooks.HOOK_OF_KIND[kind] for kind in HOOK_OF_KIND}
    assert all(Registry().entries(kind) for kind in HOOK_OF_KIND)
