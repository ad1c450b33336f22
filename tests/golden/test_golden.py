import hashlib
import io

import pytest

import sparsecodec
from sparsecodec.codec.backward import chain, channel
from sparsecodec.codec.conditioning import restoring
from sparsecodec.codec.conditioning.affine import Affine
from sparsecodec.codec.conditioning.mappings import Scaled, Split, Widened
from tests import plain_decoder
from tests.golden.check import FOLDER, check, entries, source_of

# The long streams are too slow for plain Python, which knows no first filter but GRLS.
PLAIN = {
    name: facts
    for name, facts in entries("valid/*").items()
    if "source" in facts and "/long-" not in name and "/predictor-" not in name
}


def test_no_stream_was_changed_or_removed():
    found = {path.relative_to(FOLDER).as_posix(): path.read_bytes() for path in FOLDER.glob("*/*.spc")}
    hashes = {name: hashlib.sha256(stream).hexdigest() for name, stream in found.items()}
    assert hashes == {name: facts["stream"] for name, facts in entries("*").items()}


@pytest.mark.parametrize("name", entries("valid/*"))
def test_decodes(name):
    check(name)


@pytest.mark.parametrize("name", PLAIN)
def test_the_documented_format_decodes_it(name):
    source = plain_decoder.decode((FOLDER / name).read_bytes())
    assert hashlib.sha256(source).hexdigest() == PLAIN[name]["source"]


@pytest.mark.parametrize(("name", "facts"), entries("refused/*").items())
def test_is_refused_for_its_reason(name, facts):
    stream = (FOLDER / name).read_bytes()
    if name == "refused/bytes-after-the-end.spc":
        # Release 1 refused this one zero byte. Zeros are now taken for padding, and other bytes are not.
        assert sparsecodec.check_file(io.BytesIO(stream)).source_size == len(stream) - 1
        stream = stream[:-1] + b"\1"
    with pytest.raises(sparsecodec.SparseCodecError) as caught:
        sparsecodec.decode_file(io.BytesIO(stream), io.BytesIO())
    assert type(caught.value).__name__ == facts["error"]
    assert facts["words"] in caught.value.args[0]


def test_the_streams_reach_every_stage(monkeypatch):
    def results_of(module, function):
        original, results = getattr(module, function), []
        monkeypatch.setattr(
            module, function, lambda *given: results.append((given, original(*given))) or results[-1][1]
        )
        return results

    runs, taps = results_of(chain, "run_channel"), results_of(channel, "read_far_taps")
    mappings, tables = results_of(restoring, "read_mapping"), results_of(restoring, "read_tables")
    for name in PLAIN:
        source_of(name)
    assert any(stop < given[0].length for given, stop in runs), "a restart"
    assert any(any(found) for _, found in taps[0::2]), "far taps on samples"
    assert any(any(found) for _, found in taps[1::2]), "far taps on residuals"
    assert {type(mapping) for _, mapping in mappings} == {Widened, Scaled, Split, Affine}
    assert any(values is not given[1] for given, values in tables), "a value table"
