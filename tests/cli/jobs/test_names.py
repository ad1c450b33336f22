"""No part of a name is lost, and no file is replaced by a pipe that broke off."""

import io
from pathlib import Path

import pytest

import sparsecodec
from tests.tools.streams import Pipe, decoded, encoded, take, wav

SOURCE = wav(take(500))


@pytest.mark.parametrize(
    ("name", "format", "stream", "restored"),
    [
        ("a. first take", "wav", "a. first take.spc", "a. first take.wav"),
        ("Dr.Müller", "wav", "Dr.Müller.spc", "Dr.Müller.wav"),
        ("take.001", "wav", "take.spc", "take.001"),
        ("Vol. 2.wav", "wav", "Vol. 2.spc", "Vol. 2.wav"),
        ("2024.05.01", "flac", "2024.05.01.spc", "2024.05.01"),
        ("mix.final", "flac", "mix.final.spc", "mix.final"),
        ("mix.FLAC", "flac", "mix.spc", "mix.FLAC"),
    ],
)
def test_a_name_comes_back_whole(cli, tree, name, format, stream, restored):
    Path(name).write_bytes(decoded(encoded(SOURCE), format=format))
    cli("encode -p fast -o archive", name)
    cli("decode archive -o restored")
    assert (list(tree("archive")), list(tree("restored"))) == ([stream], [restored])


@pytest.mark.parametrize("folder", ["Live Vol. 2", "Live Vol.2", "2024.05.01", "St. Louis"])
def test_a_dot_does_not_make_an_output_folder_a_file(cli, make_wav, tree, folder):
    make_wav("a.wav")
    cli("encode -p fast a.wav -o", folder)
    assert list(tree(folder)) == ["a.spc"]


def test_a_pipe_that_breaks_off_replaces_no_file(here, tree):
    Path("old.spc").write_bytes(b"earlier")
    with pytest.raises(sparsecodec.UnsupportedInputError, match=r"old\.spc was not replaced"):
        sparsecodec.encode_file(Pipe(SOURCE[:1000]), "old.spc", "fast", overwrite=True, verify=True)
    assert tree() == {"old.spc": b"earlier"}
    assert sparsecodec.encode_file(Pipe(SOURCE[:1000]), "new.spc", "fast", overwrite=True).notice
    assert sparsecodec.encode_file(io.BytesIO(SOURCE[:1000]), "old.spc", "fast", overwrite=True).notice
    assert sparsecodec.encode_file(Pipe(SOURCE), "old.spc", "fast", overwrite=True).frames == 500
