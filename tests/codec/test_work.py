import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from spcodec.main import spcodec

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.limits import MAX_FRAME_SAMPLES, MAX_WORK_A_SAMPLE
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.model import Refinement, Taps, write_model
from sparsecodec.codec.presets import PREDICTORS, PRESETS, choose_preset
from sparsecodec.codec.work import frame_work
from tests.tools.streams import decoded

FAST = PRESETS["fast"].model
LONG_FILTERS = replace(FAST, refinements=(Refinement(16384, 0.001),) * 12)
REFUSAL = r"work limit.*--no-work-limit \(work_limit=False\)"


def silence(model, rows=MAX_FRAME_SAMPLES // 256):
    """Its model is as dear as that of a crafted stream, and it still decodes quickly."""
    return sparsecodec.compress(np.zeros(rows, "i2"), 44100, replace(PRESETS["fast"], model=model))


@pytest.mark.parametrize("name", ["fast", "normal", "high", "max", "paper"])
@pytest.mark.parametrize("predictor", PREDICTORS)
def test_every_preset_passes_however_small_its_frames_get(name, predictor):
    fields = FieldWriter()
    write_model(fields, choose_preset(name, predictor=predictor).model)
    work = frame_work(bytes(fields.data), AudioFormat(44100, 1024, "signed", 2, 16), 16384)
    assert 2 * work < MAX_FRAME_SAMPLES * MAX_WORK_A_SAMPLE


@pytest.mark.parametrize(
    "read",
    [
        sparsecodec.decompress,
        decoded,
        lambda stream, **options: decoded(stream, start=1, **options),
        lambda stream, **options: decoded(stream, keep_going=True, **options),
        lambda stream, **options: sparsecodec.check_file(io.BytesIO(stream), **options),
        lambda stream, **options: sparsecodec.read_audio(io.BytesIO(stream), **options),
        lambda stream, **options: list(sparsecodec.blocks(io.BytesIO(stream), 9999, **options)),
    ],
)
@pytest.mark.parametrize("model", [LONG_FILTERS, replace(FAST, alone=Taps(512, 0, 0, 512))])
def test_every_reader_refuses_a_dear_model_until_the_limit_is_lifted(read, model):
    stream = silence(model)
    with pytest.raises(sparsecodec.LimitExceededError, match=REFUSAL):
        read(stream)
    assert read(stream, work_limit=False)


def test_a_dear_model_passes_on_audio_that_costs_bits():
    noise = np.random.default_rng(0).integers(-9, 9, 3000, "i2")
    stream = sparsecodec.compress(noise, 8000, replace(PRESETS["fast"], model=LONG_FILTERS))
    assert np.array_equal(sparsecodec.decompress(stream)[0], noise)


def test_the_refusal_loads_no_kernel():
    script = (
        "import sys, sparsecodec\n"
        "try: sparsecodec.check_file(sys.stdin.buffer)\n"
        "except sparsecodec.LimitExceededError: print('numpy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], input=silence(LONG_FILTERS), capture_output=True)
    assert done.stdout.strip() == b"False"


@pytest.mark.parametrize("command", ["test", "decode"])
def test_the_flag_lifts_it(command, tmp_path):
    (tmp_path / "dear.spc").write_bytes(silence(LONG_FILTERS))
    line = [command, str(tmp_path / "dear.spc")]
    refused = CliRunner().invoke(spcodec, line)
    assert (refused.exit_code, "--no-work-limit" in refused.stderr) == (1, True)
    assert CliRunner().invoke(spcodec, [*line, "--no-work-limit"]).exit_code == 0
