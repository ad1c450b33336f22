import pytest

from tests.bitstream.native.machine import Machine


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)
