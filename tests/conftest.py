from pathlib import Path

import pytest

from corpus.manifest import DEFAULT_FOLDER

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder of shared test material is not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def real_audio():
    """Finds a set or a file of real audio, such as "cd/s01.flac", in the corpus or the shared material."""

    def find(name):
        for folder in DEFAULT_FOLDER, SHARED / "audio":
            if (folder / name).exists():
                return folder / name
        pytest.skip(f"{name} is missing; `python -m corpus` gets the public test music")

    return find
