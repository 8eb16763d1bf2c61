"""Every page of every release's manual runs unchanged."""

from release.frozen import each, follow


@each("manual/*.txt")
def test_the_page_runs(release, file, tmp_path, monkeypatch):
    follow(file, tmp_path, monkeypatch)
