import hashlib
import io
import json
import wave
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from corpus.signals import HARD_SIGNALS, hard_signal
from sparsecodec.containers import output_format, read_tags, write_audio
from tests.containers.builders import CD, PNG, Pipe, flac, info_list, integers, pcm, run, split, wav, words

PCM_FORMATS = ["wav", "wave64", "aiff", "caf"]
LAYOUTS = [
    AudioFormat(8000, 1, "unsigned", 1, 8),
    AudioFormat(8000, 1, "signed", 1, 8),
    AudioFormat(8000, 2, "unsigned", 2, 16, True),
    AudioFormat(96000, 1, "signed", 3, 20, True),
    integers(24, 6),
    integers(32),
    AudioFormat(48000, 2, "float", 4, 32, True),
    AudioFormat(48000, 3, "float", 8, 64),
]


def written(format, audio, data, kept=None, *, file=None, known=True, **options):
    file, step = file or io.BytesIO(), 1000 * audio.row_bytes
    blocks = (data[start : start + step] for start in range(0, len(data), step))
    write_audio(file, format, audio, len(data) // audio.row_bytes if known else None, blocks, kept, **options)
    return getattr(file, "file", file).getvalue()


def check_flac(file, audio, values):
    """The reference decoder compares its samples with the MD5, and that is the MD5 of `values`."""
    run("flac", "-stw", "-", stdin=file)
    assert file[26:42] == hashlib.md5(words(values, integers(8 * ((audio.bits + 7) // 8)))).digest()


@pytest.mark.parametrize("format", PCM_FORMATS)
@pytest.mark.parametrize("audio", LAYOUTS, ids=str)
def test_libsndfile_reads_the_same_values(format, audio):
    file = written(format, audio, pcm(audio, 1001))
    samples, rate = soundfile.read(io.BytesIO(file), always_2d=True)
    plain = replace(audio, kind="float" if audio.kind == "float" else "signed", big_endian=False)
    subtype = {4: "FLOAT", 8: "DOUBLE"} if audio.kind == "float" else {1: "PCM_S8"}
    expected, _ = soundfile.read(
        io.BytesIO(pcm(plain, 1001)),
        always_2d=True,
        format="RAW",
        samplerate=rate,
        channels=audio.channels,
        subtype=subtype.get(audio.width, f"PCM_{8 * audio.width}"),
    )
    assert rate == audio.sample_rate and split(file).source.frames == 1001
    # It takes the padding of AIFF and Wave64 for samples.
    assert np.array_equal(samples[:1001], expected) and len(samples) < 1009


def test_a_plain_wav_is_the_canonical_one():
    assert written("wav", CD, pcm(CD)) == wav(CD, pcm(CD))
    with wave.open(io.BytesIO(written("wav", integers(24), pcm(integers(24))))) as reader:
        assert reader.readframes(9999) == pcm(integers(24))


@pytest.mark.parametrize("format", PCM_FORMATS)
def test_every_float_bit_pattern_survives(format):
    audio, data = AudioFormat(8000, 1, "float", 4, 32), np.random.default_rng(0).bytes(40000)
    parts = split(written(format, audio, data))
    assert written("raw", parts.source.audio, parts.samples) == data


def test_raw_is_little_endian_and_headerless_is_as_it_came():
    big = replace(integers(24), big_endian=True)
    assert written("raw", big, pcm(big)) == pcm(integers(24))
    assert written("headerless", big, pcm(big)) == pcm(big)


@pytest.mark.parametrize("format", [*PCM_FORMATS, "flac"])
def test_an_unknown_length_is_filled_in_or_left_open(format):
    assert soundfile.info(io.BytesIO(written(format, CD, pcm(CD), known=False))).frames == 1500
    piped = written(format, CD, pcm(CD), file=Pipe(), known=False)
    demuxer = format.replace("wave64", "w64")
    assert run("ffmpeg", "-f", demuxer, "-i", "-", "-f", "s16le", "-", stdin=piped) == pcm(CD)


def test_a_file_opened_to_append_is_not_given_a_second_header(tmp_path):
    with (tmp_path / "a.flac").open("ab") as file:
        write_audio(file, "flac", CD, 1500, [pcm(CD)])
    assert (tmp_path / "a.flac").read_bytes() == written("flac", CD, pcm(CD), file=Pipe())


@pytest.mark.parametrize("bits", range(4, 33))
def test_flac_of_every_depth(bits):
    audio = integers(bits, channels=(2, 2, 1, 8)[bits % 4])
    values = np.frombuffer(pcm(integers(32, audio.channels), 4096 + bits), "<i4") >> 32 - bits
    file = written("flac", audio, words(values, audio))
    check_flac(file, audio, values)
    assert len(file) < 4200 + 0.9 * len(values) * bits / 8
    parts = split(file)
    assert (parts.source.audio, parts.samples) == (audio, words(values, audio))


@pytest.mark.parametrize("bits", [12, 31, 32])
def test_flac_of_hard_signals(bits):
    signals = [hard_signal(name, 4096, 2, bits).astype(np.int64) for name in HARD_SIGNALS]
    noise = np.random.default_rng(0).integers(-(1 << bits - 1), 1 << bits - 1, (4096, 2))
    values = np.concatenate([*signals, noise, noise >> 5 << 5, noise[:1]])
    check_flac(written("flac", integers(bits), words(values, integers(bits))), integers(bits), values)


@pytest.mark.parametrize("rate", [1, 65535, 65537, 655350, 705600, 2**20 - 1])
def test_flac_at_any_rate(rate):
    audio = integers(16, rate=rate)
    file = written("flac", audio, pcm(audio))
    check_flac(file, audio, np.frombuffer(pcm(audio), "<i2"))
    assert (split(file).source.audio, split(file).samples) == (audio, pcm(audio))


def test_flac_from_unsigned_samples():
    file = written("flac", LAYOUTS[0], pcm(LAYOUTS[0]))
    check_flac(file, LAYOUTS[0], np.frombuffer(pcm(LAYOUTS[1]), np.int8))


@pytest.mark.parametrize("bits", [12, 16])
def test_flac_without_samples(bits):
    file = written("flac", integers(bits), b"")
    run("flac", "-st", "-", stdin=file)
    assert split(file).samples == b""


def test_flac_frame_numbers_of_several_bytes():
    values = np.zeros(4096 * 2050, np.int64)
    audio = integers(8, 1)
    check_flac(written("flac", audio, bytes(len(values))), audio, values)


@pytest.mark.parametrize(
    ("format", "audio", "reason"),
    [
        ("flac", LAYOUTS[-1], "floating-point"),
        ("flac", integers(16, 9), "9 channels"),
        ("flac", integers(16, rate=1 << 20), "sample rate"),
        ("flac", integers(16, rate=22254.5), "sample rate"),
        ("flac", integers(12), "more than the 12 bits"),
        ("wav", integers(16, rate=22254.5), "sample rate"),
    ],
)
def test_a_format_that_cannot_hold_the_samples_is_refused(format, audio, reason):
    with pytest.raises(UnsupportedInputError, match=reason):
        written(format, audio, b"\1" * 10 * audio.row_bytes)


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tagged")
    (folder / "a.png").write_bytes(PNG)
    (folder / "a.cue").write_text('FILE "a.wav" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n')
    tags = ["TITLE=Été = 夏", "Artist=A", "ARTIST=B", "COMMENT=two\nlines", "MOOD=calm", "TIME_REFERENCE=9"]
    options = [
        f"--picture=4||back||{folder / 'a.png'}",
        f"--cuesheet={folder / 'a.cue'}",
        "--no-utf8-convert",
    ]
    flac(CD, pcm(CD, 1176), folder / "a.flac", *options, *(f"--tag={tag}" for tag in tags))
    return folder / "a.flac"


def test_flac_gets_its_own_blocks_back(tagged, tmp_path):
    parts = split(tagged.read_bytes())
    (tmp_path / "b.flac").write_bytes(written("flac", CD, parts.samples, parts.kept))
    listings = [
        run("metaflac", "--list", "--block-type=VORBIS_COMMENT,PICTURE,CUESHEET", path).splitlines()
        for path in (tagged, tmp_path / "b.flac")
    ]
    original, copy = ([line for line in lines if b"METADATA" not in line] for lines in listings)
    assert original == copy and b"  type: 5 (CUESHEET)" in copy


@pytest.mark.parametrize("format", ["wav", "aiff", "caf", "flac"])
def test_tags_and_pictures_cross_formats(tagged, tmp_path, format):
    parts, path = split(tagged.read_bytes()), tmp_path / f"b.{format}"
    path.write_bytes(written(format, CD, parts.samples, parts.kept))
    copy = split(path.read_bytes())
    assert read_tags(*copy.kept) == read_tags(*parts.kept)
    assert copy.kept.metadata().pictures == ([] if format == "caf" else [(4, "image/png", "back", PNG)])
    probe = json.loads(run("ffprobe", "-of", "json", "-show_format", path))
    assert {key.lower(): value for key, value in probe["format"]["tags"].items()}["title"] == "Été = 夏"
    assert soundfile.info(path).frames == 1176


def test_a_wavs_tags_and_speakers_reach_a_flac_and_come_back(tmp_path):
    audio = integers(16, 4)
    parts = split(wav(audio, pcm(audio), info_list(INAM=b"Rain"), extensible=True, mask=0x107))
    (tmp_path / "a.flac").write_bytes(written("flac", audio, parts.samples, parts.kept))
    tags = run("metaflac", "--export-tags-to=-", tmp_path / "a.flac")
    assert tags.split() == [b"TITLE=Rain", b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0107"]
    kept = split((tmp_path / "a.flac").read_bytes()).kept
    for format in PCM_FORMATS:
        assert split(written(format, audio, parts.samples, kept)).kept.metadata().channel_mask == 0x107


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_an_excerpt_drops_what_is_true_only_of_the_whole(tagged, format):
    parts = split(tagged.read_bytes())
    kept = split(written(format, CD, parts.samples[:400], parts.kept, excerpt=True)).kept
    assert set(read_tags(*parts.kept)) - set(read_tags(*kept)) == {"time_reference"}
    assert 5 not in [block.type for block in kept.flac_blocks()]


@pytest.mark.parametrize(
    ("container", "source", "target", "whole", "excerpt"),
    [
        ("wav", ".wav", ".WAV", None, "wav"),
        ("wav", ".wav", "", None, "wav"),
        ("wav", ".wav", ".bak", None, "wav"),
        ("wav", ".aiff", ".aiff", None, "wav"),
        ("rf64", ".rf64", ".wav", None, "wav"),
        ("aifc", ".aifc", ".aif", None, "aiff"),
        ("raw", ".pcm", ".pcm", None, "headerless"),
        ("raw", ".pcm", ".wav", "wav", "wav"),
        ("wave64", ".w64", ".wav", "wav", "wav"),
        ("wav", ".wav", ".flac", "flac", "flac"),
    ],
)
def test_the_extension_chooses_the_format(container, source, target, whole, excerpt):
    assert output_format(container, source, target, exact=True, excerpt=False) == whole
    assert output_format(container, source, target, exact=True, excerpt=True) == excerpt


def test_a_decoded_source_is_always_written_anew_and_never_under_a_false_name():
    formats = [output_format("alac", ".flac", target, exact=False, excerpt=False) for target in ("", ".wav")]
    assert formats == ["flac", "wav"]
    with pytest.raises(UnsupportedInputError, match="cannot be written"):
        output_format("alac", ".flac", ".m4a", exact=False, excerpt=False)
