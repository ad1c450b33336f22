import io

import numpy as np
import pytest
from click.testing import CliRunner
from spcodec.main import spcodec

import sparsecodec
from tests.tools.instruments import assert_holds, edf, round_trip, sleep_study, walk, written


def values(spc, key):
    return sparsecodec.info(spc).tags[key].split("; ")


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edfio_agrees_on_a_file_that_it_wrote(tmp_path, kind):
    edfio = pytest.importorskip("edfio")
    signal = getattr(edfio, f"{kind}Signal")
    waves = walk(30 * 256, 3) / 7
    signals = [signal(wave, 256, label=f"EEG {n}", physical_dimension="uV") for n, wave in enumerate(waves.T)]
    signals.insert(1, signal(np.arange(30.0), 1, label="SpO2"))
    path = tmp_path / f"night.{kind.lower()}"
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(3, 1, "Lights off")]).write(path)
    spc, notice = round_trip(path)
    theirs = [each for each in getattr(edfio, f"read_{kind.lower()}")(path).signals if each.label != "SpO2"]
    samples, rate = sparsecodec.read(spc)
    assert (notice, rate) == (None, 256)
    np.testing.assert_array_equal(samples.T, [each.digital for each in theirs])
    assert values(spc, "channel_names") == [each.label for each in theirs]
    assert values(spc, "units") == ["uV"] * 3
    assert values(spc, "other_signals") == ["SpO2 (1 Hz)", f"{kind.upper()} Annotations"]
    gains, offsets = (np.array(values(spc, key), float) for key in ("gains", "offsets"))
    np.testing.assert_allclose((samples * gains + offsets).T, [each.data for each in theirs], atol=1e-9)


def test_a_status_channel_of_a_bdf_is_a_channel(tmp_path):
    samples = walk(2048, 3, "<i4") * 100
    samples[:, 2] = np.repeat([-(1 << 23), 0x1C00FF], 1024)
    data = edf(dict(zip(("A1", "A2", "Status"), samples.T, strict=True)), 8, width=3, type="24BIT")
    spc, notice = round_trip(written(tmp_path / "a.bdf", data))
    assert notice is None
    assert_holds(spc, samples)
    stream = io.BytesIO()
    sparsecodec.encode_file(io.BytesIO(data), stream, "light")
    assert sparsecodec.info(io.BytesIO(stream.getvalue())).extension == ".bdf"


def test_the_rate_with_most_bytes_wins_over_the_fastest_and_the_most_common(tmp_path):
    runs = {"fast": 50, "a": 30, "b": 30, "x": 1, "y": 1, "z": 1, "EDF Annotations": 99}
    spc, _ = round_trip(written(tmp_path / "a.edf", edf({k: np.zeros(4 * n) for k, n in runs.items()}, 4)))
    assert values(spc, "channel_names") == ["a", "b"]
    assert values(spc, "other_signals") == [
        "fast (50 Hz)",
        "x (1 Hz)",
        "y (1 Hz)",
        "z (1 Hz)",
        "EDF Annotations",
    ]


@pytest.mark.parametrize(
    ("duration", "run", "rate"),
    [("0.07", 7, 100), ("30", 100, 3.33333333333333), ("0.008", 2, 250), ("0", 9, 0)],
)
def test_records_of_any_duration(tmp_path, duration, run, rate):
    data, samples = sleep_study(run=run, duration=duration, type="EDF+D")
    spc, _ = round_trip(written(tmp_path / "a.edf", data))
    assert sparsecodec.info(spc).sample_rate == rate
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], samples)
    assert values(spc, "edf_type") == ["EDF+D"]


@pytest.mark.parametrize(
    ("stated", "lost", "words"),
    [(-1, 0, None), (-1, 33, None), (0, 0, None), (20, 33, "cut off"), (12, 0, "states 12 records, and 20")],
)
def test_the_size_decides_how_many_records_there_are(tmp_path, stated, lost, words):
    data, samples = sleep_study(stated=stated)
    spc, notice = round_trip(written(tmp_path / "a.edf", data[: len(data) - lost]))
    assert words in notice if words else notice is None
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], samples[: 1900 if lost else 2000])


def test_a_header_as_careless_writers_make_it(tmp_path):
    data, samples = sleep_study(duration="0.5")
    header = data[:1536].replace(b"0.5 ", b"0,5\0").replace(b"uV  ", b"\xb5V\0\0").replace(b"1536", b"256 ")
    spc, notice = round_trip(written(tmp_path / "a.rec", header + data[1536:]))
    assert (notice, sparsecodec.info(spc).sample_rate, values(spc, "units")) == (None, 200, ["µV"] * 3)
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], samples)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (edf({"EDF Annotations": np.zeros(32)}, 2), "no signal but annotations"),
        (sleep_study()[0][:700], "ends inside a header of 5 signals"),
        (sleep_study()[0].replace(b"100     5 ", b"many    5 "), "'Fp1' no number of samples"),
        (b"SR_RESEARCH_1000FILE\n" * 30, "does not start with the header"),
    ],
    ids=["annotations", "cut", "wrong", "foreign"],
)
def test_a_file_without_usable_signals_is_packed_with_the_reason(tmp_path, data, words):
    assert words in round_trip(written(tmp_path / "a.edf", data))[1]


def test_analyze_does_not_take_its_header_for_a_table(tmp_path):
    hum = np.rint(900 * np.sin(2 * np.pi * 50 * np.arange(500) / 250))
    path = written(tmp_path / "a.edf", edf({f"E{n}": hum for n in range(300)}, 2))
    result = CliRunner().invoke(spcodec, ["analyze", "tones", "--channel", "1", str(path)])
    assert "50.0" in result.stdout, result.stderr


def test_a_conversion_names_what_it_leaves_out_and_tells_nothing_of_the_patient(tmp_path):
    spc, _ = round_trip(written(tmp_path / "a.edf", sleep_study()[0]))
    assert "other_signals" in sparsecodec.decode_file(spc, tmp_path / "a.wav", start=5).notice
    assert b"Fp1; Cz; O2" in (tmp_path / "a.wav").read_bytes()
    assert b"Patient" not in (tmp_path / "a.wav").read_bytes()
