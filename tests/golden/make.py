"""Adds the golden streams that are missing."""

import hashlib
import io
import json
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import sparsecodec
from bitstream import limits
from bitstream.fields import FieldReader, FieldWriter
from bitstream.packets import Kind, make_preamble
from bitstream.records import Frame
from corpus.signals import music
from sparsecodec.codec.model import Refinement, Taps, read_model, write_model
from sparsecodec.codec.presets import ORDERS, PREDICTORS, PRESETS
from sparsecodec.codec.words import to_bytes
from tests.codec_tools import audio_of, coloured_noise
from tests.containers import builders as build
from tests.containers.test_compressed_sources import silent_ape
from tests.golden.check import FOLDER, MANIFEST, content_of
from tests.stream_tools import TITLE, Pipe, chunk, encoded, flipped, split_packets, wav, with_frame


def raw(samples, preset="fast", width=None, big_endian=False, **options):
    samples = samples.reshape(len(samples), -1)
    audio = audio_of(samples, width, big_endian)
    source = to_bytes(samples, audio)
    return source, encoded(source, preset, raw=audio, **{"frame_seconds": None, **options})


def in_wav(samples, preset, before=b"", **options):
    source = wav(samples, before=before, after=TITLE)
    return source, encoded(source, preset, **options)


def segments(length):
    """A held stretch, changing shifts, an outlier and near silence."""
    samples = music(length, 1, seed=3)[:, 0]
    samples[100:300] = -7
    samples[300:400] &= -16
    samples[400:500] &= -4
    samples[500:] //= 900
    samples[-90] = 30000
    return samples


def repeats(length):
    """An exact repeat, and then a faint one."""
    once = coloured_noise(1500, 1, level=300)[:, 0]
    samples = np.tile(once, 4)[:length]
    samples[4096:] = samples[4096:] // 2 + coloured_noise(length - 4096, 1, level=150, seed=1)[:, 0]
    return samples


def specials(dtype):
    samples = (music(300, 2, seed=4) / 32767).astype(dtype)
    samples[:, 1] *= np.linspace(1, 0.5, 300)
    samples[50:250:40] = np.array([np.nan, np.inf, -0.0, np.finfo(dtype).smallest_subnormal, -np.inf])[
        :, None
    ]
    return samples


def diverging():
    """Smooth enough for huge coefficients, which a click then turns into a prediction out of all bounds."""
    noise = np.random.default_rng(0).normal(size=1240)
    samples = np.convolve(noise, np.kaiser(41, 20), "valid") * 1e8
    samples[900:904] = [2**31 - 1, -(2**31)] * 2
    model = replace(PRESETS["fast"].model, order="bic")
    return raw(samples.astype(np.int32), replace(PRESETS["fast"], model=model))


def valid_recipes():
    tune, small = music(1200, seed=1), music(300, 1, seed=2).astype(np.int32)
    left, right = tune[:300].T
    light = replace(PRESETS["high"].model, alone=Taps(4, 0, 0, 3), refinements=(Refinement(16, 0.05),))
    notes = chunk(b"note", b"".join(b"take %d of the dawn chorus; " % (n * n % 97) for n in range(2000)))
    return {
        "fast": lambda: in_wav(tune[:600], "fast", frame_seconds=0.05),
        "normal": lambda: in_wav(tune[:700], "normal", before=chunk(b"JUNK", bytes(300))),
        "high": lambda: in_wav(tune[:500], "high", before=notes),
        "max": lambda: raw(np.tile(tune, (5, 1)) + coloured_noise(6000, level=20), "max"),
        "paper": lambda: in_wav(tune, "paper"),
        "paper-bic": lambda: in_wav(tune, "paper", order="bic"),
        "fast-bic": lambda: raw(tune[:400], order="bic"),
        "fast-pls": lambda: raw(tune[:400], order="pls"),
        "normal-references": lambda: raw(
            np.stack([left, right, left - right // 2, left, -right], 1), "normal"
        ),
        "fast-segments": lambda: raw(segments(1000)),
        "high-segments": lambda: raw(segments(1000), "high"),
        "high-far-taps": lambda: raw(repeats(5000), replace(PRESETS["high"], model=light)),
        "high-table": lambda: raw(np.rint(coloured_noise(1000, 1, level=20) * 2.7).astype(np.int16), "high"),
        "high-int32": lambda: raw(music(300, 1, 32), "high"),
        "fast-verbatim": lambda: raw(np.random.default_rng(0).integers(-(2**15), 2**15, 100, np.int16)),
        "fast-uint8": lambda: raw((small // 256 + 128).astype(np.uint8)),
        "fast-int24-big-endian": lambda: raw(music(300, 1, 24), width=3, big_endian=True),
        "fast-widened": lambda: raw(small << 4 & 0xFFFFF | 0x40000003),
        "fast-float32": lambda: raw(specials(np.float32)),
        "fast-float64-big-endian": lambda: raw(specials(np.float64), big_endian=True),
        "fast-float64-of-float32": lambda: raw(np.float64(np.float32(small * 0.0003))),
        "fast-empty": lambda: in_wav(tune[:0], "fast"),
        "fast-restart": diverging,
        **{
            f"predictor-{name}": lambda name=name: raw(tune, "normal", predictor=name)
            for name in PREDICTORS[1:]
        },
    }


def from_file(data, name, preset="fast", **options):
    """A compressed source does not come back as bytes, so its stream is known by its samples and tags."""
    file = io.BytesIO(data)
    file.name = name
    stream = encoded(file, preset, **options)
    return data if sparsecodec.info(io.BytesIO(stream)).exact else None, stream


def from_array(samples, preset="fast", **options):
    return None, sparsecodec.compress(samples, 8000, preset, **options)


def source_recipes():
    data, tag = build.pcm(build.CD, 900), build.id3v2(TIT2="Dawn")
    plain, folder = build.wav(build.CD, data), Path(tempfile.mkdtemp())
    (folder / "cover.png").write_bytes(build.PNG)
    tags = ("-T", "TITLE=Été", "-T", "ARTIST=Wren", f"--picture={folder / 'cover.png'}")
    big, deep, six = replace(build.CD, big_endian=True), build.integers(20), build.integers(24, 6, 48000)
    floats = replace(build.CD, kind="float", width=4, bits=32)

    def made_by(name, *command):
        build.run(*command, folder / name, stdin=plain)
        return (folder / name).read_bytes()

    files = {
        "wav.wav": tag + build.wav(build.CD, data, after=TITLE) + build.id3v1(b"Dawn"),
        "wav-extensible.wav": build.wav(six, build.pcm(six, 400), extensible=True, mask=0x3F),
        "wav-20-bits.wav": build.wav(deep, build.pcm(deep, 600), extensible=True),
        "wav-float.wav": build.wav(floats, build.pcm(floats, 600)),
        "wav-without-pcm.wav": build.wav(build.CD, data[:900], code=0x55),
        "wav-cut-short.wav": plain[:-5],
        "rifx.wav": build.wav(big, build.pcm(big, 900)),
        "rf64.wav": build.rf64(build.CD, data),
        "wave64.w64": build.wave64(build.CD, data),
        "aiff.aiff": build.aiff(big, build.pcm(big, 900), after=build.chunk(b"NAME", b"Dawn", ">")),
        "aifc.aifc": build.aiff(build.CD, data),
        "caf.caf": build.caf(replace(build.CD, sample_rate=22050.5), data),
        "flac.flac": build.flac(build.CD, data, folder / "a.flac", *tags),
        "flac-20-bits.flac": build.flac(deep, build.pcm(deep, 600), folder / "b.flac"),
        "ogg-flac.oga": build.flac(build.CD, data, folder / "a.oga", "--ogg", *tags),
        "wavpack.wv": made_by("a.wv", "wavpack", "-qy", "-w", "Title=Dawn", "-", "-o"),
        "alac.m4a": made_by("a.m4a", "ffmpeg", "-y", "-i", "-", "-c:a", "alac", "-metadata", "title=Dawn"),
        "ape.ape": silent_ape() + build.ape_tag({b"Title": b"Dawn"}),
    }
    recipes = {
        f"source-{Path(name).stem}": partial(from_file, file, name, frame_seconds=0.008)
        for name, file in files.items()
    }
    recipes["source-pipe"] = lambda: (plain, encoded(Pipe(plain), frame_seconds=0.008))
    wave = music(900, 3, seed=5)
    for dtype in "int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64":
        recipes[f"array-{dtype}"] = partial(from_array, (wave // 200 + 60).astype(dtype), frame_seconds=0.05)
    recipes["array-24-bits"] = partial(from_array, music(900, 2, 24), bits=24)
    recipes["array-40-channels"] = partial(from_array, music(600, 40, seed=6), "normal")
    return recipes


def long_recipes():
    """Frames of some seconds, and more samples than the sliding window holds."""
    tune = music(3 * 22050, seed=7, sample_rate=22050)
    loop = np.tile(tune[:15000], (5, 1)) + coloured_noise(75000, level=12)
    loop[45000:] = loop[45000:] // 3 + tune[20000:50000]
    recipes = {f"long-{name}": partial(from_array, tune, name) for name in ("fast", "normal")}
    recipes |= {f"long-{name}-far-taps": partial(from_array, loop, name) for name in ("high", "max")}
    recipes["long-paper"] = partial(from_array, tune[:20000], "paper", frame_seconds=2.5)
    for name in PREDICTORS:
        for order in ORDERS:
            recipes[f"long-predictor-{name}-{order}"] = partial(
                from_array, tune[:7000], "normal", predictor=name, order=order
            )
    return recipes


def refused_recipes():
    stream = (FOLDER / "valid" / "fast.spc").read_bytes()
    frame = next(Frame.parse(packet.body) for packet in split_packets(stream) if packet.kind == Kind.FRAME)
    payload = bytes(frame.payload)

    def with_model(**changes):
        reader, writer = FieldReader(payload), FieldWriter()
        write_model(writer, replace(read_model(reader), **changes))
        return with_frame(stream, 0, payload=bytes(writer.data) + payload[reader.position :])

    long_stage = Refinement(limits.MAX_STAGE_LENGTH + 16, 0.1)
    return {
        "foreign": (b"OggS" + bytes(60), "UnsupportedInputError", "not"),
        "flipped-bit": (flipped(stream, 500), "DamagedStreamError", "damaged from"),
        "cut-short": (stream[:-200], "DamagedStreamError", "damaged"),
        "bytes-after-the-end": (stream + b"\0", "DamagedStreamError", "damaged"),
        "version-255": (make_preamble(255) + stream[7:], "NewerVersionError", "newer"),
        "predictor-127": (
            with_frame(stream, 0, payload=b"\1\x7f" + payload[2:]),
            "NewerVersionError",
            "newer",
        ),
        "other-samples": (
            with_frame(stream, 0, checksum=0),
            "ArithmeticMismatchError",
            "computes differently",
        ),
        "too-many-taps": (with_model(alone=Taps(2**30, 0, 0, 8)), "LimitExceededError", "taps"),
        "stage-too-long": (with_model(refinements=(long_stage,)), "LimitExceededError", "NLMS"),
        "more-active-than-taps": (with_model(alone=Taps(8, 0, 0, 9)), "DamagedStreamError", "active"),
    }


def main():
    manifest = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else {}

    def add(name, stream, **facts):
        (FOLDER / name).parent.mkdir(exist_ok=True)
        (FOLDER / name).write_bytes(stream)
        manifest[name] = {"stream": hashlib.sha256(stream).hexdigest(), **facts}
        MANIFEST.write_text(json.dumps(manifest, indent=1, sort_keys=True) + "\n")

    for name, recipe in (valid_recipes() | source_recipes() | long_recipes()).items():
        if f"valid/{name}.spc" not in manifest:
            source, stream = recipe()
            sparsecodec.check_file(io.BytesIO(stream))
            facts = {"source": hashlib.sha256(source).hexdigest()} if source else content_of(stream)
            add(f"valid/{name}.spc", stream, **facts)
    for name, (stream, error, words) in refused_recipes().items():
        if f"refused/{name}.spc" not in manifest:
            add(f"refused/{name}.spc", stream, error=error, words=words)


if __name__ == "__main__":
    main()
