import pytest

from iegs_framework import Case


@pytest.fixture
def read_files(tmp_path):
    """Reads files given as {name: text}, after replacing old by new in them."""

    def read(files, *changes, **options):
        files = dict(files)
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            [name] = [name for name, text in files.items() if old in text]
            files[name] = files[name].replace(old, new)
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return Case.read([tmp_path / name for name in files], **options)

    return read
