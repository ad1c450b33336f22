import os

import pytest
from spcodec.console.messages import Failure, blaming

from bitstream.errors import SparseCodecError
from sparsecodec.pipeline.user_text import printable


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Björk – 東京\u3000[live].wav", "Björk – 東京\u3000[live].wav"),
        ("\x1b]0;title\x07", r"\x1b]0;title\x07"),
        ("two\r\nlines\x9b", r"two\r\nlines\x9b"),
        ("evil\u202evaw.exe", r"evil\u202evaw.exe"),
        (os.fsdecode(b"caf\xe9.wav"), r"caf\xe9.wav"),
    ],
)
def test_only_what_a_terminal_would_act_on_is_escaped(text, shown):
    assert printable(text) == shown


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (SparseCodecError("it is odd"), "a.wav: it is odd"),
        (SparseCodecError("a.wav: it is odd"), "a.wav: it is odd"),
        (OSError(2, "No such file", "a.wav"), "a.wav: No such file"),
        (OSError(28, "No space", "b.spc"), "a.wav: b.spc: No space"),
    ],
)
def test_a_failure_names_each_file_once(error, message):
    with pytest.raises(Failure) as failure, blaming("a.wav"):
        raise error
    assert failure.value.message == message
