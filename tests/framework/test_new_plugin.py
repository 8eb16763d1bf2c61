"""What `iegs new-plugin` refuses. `test_installed.py` installs and runs what it writes."""

import pytest

from support import iegs


@pytest.mark.parametrize(
    ("kind", "name", "complaint"),
    [
        ("solvr", "mine", "did you mean 'solver'"),
        ("gas", "My-Model", "snake_case"),
        ("gas", "steady", "taken by iegs-framework"),
        ("checker", "dynamic", "taken by iegs-framework"),
        ("gas", "plugins", "the framework itself"),
        ("gas", "mine", "already holds files"),
    ],
)
def test_refusals(tmp_path, kind, name, complaint):
    (tmp_path / "README.md").write_text("mine")
    outcome = iegs("new-plugin", kind, name, "--out", tmp_path)
    assert (outcome.exit_code, complaint in outcome.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
