import pytest

import sparsecodec
from tests.tools.libraries import put, put_audio


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def synced(here):
    """`music`, and `archive` with the preset light and parity."""
    put_audio("music/album/1.flac", 1, title="One", artist="Wren")
    put_audio("music/album/2.wav", 2, title="Two")
    put("music/album/cover.jpg", b"\xff\xd8\x00" + bytes(range(256)))
    put("music/notes.txt", b"row 4\nseat 2\n")
    assert not sparsecodec.sync("music", "archive", "light", recovery=5).failures
