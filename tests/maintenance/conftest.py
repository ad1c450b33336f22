import pytest


@pytest.fixture
def stored(tmp_path):
    """Writes bytes as the only file of a folder, and returns its path."""

    def store(data):
        (tmp_path / "a.spc").write_bytes(data)
        return tmp_path / "a.spc"

    yield store
    assert not list(tmp_path.glob(".*")), "an unfinished file was left behind"
