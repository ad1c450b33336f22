"""Containers built by hand, with no help from the code under test, and ways to read them back."""

import io
import shutil
import struct
import subprocess
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest

import sparsecodec
from bitstream.audio_format import AudioFormat
from corpus.signals import music
from sparsecodec.containers import KeptBytes, open_source, write_audio

CD = AudioFormat(44100, 2, "signed", 2, 16)
APE_FRAMES = 5000
W64_SUFFIX = bytes.fromhex("f3acd3118cd100c04f8edb8a")
PCM_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")
PNG = bytes.fromhex(
    "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de"
    "0000000c49444154789c63f8cfc0000003010100c9fe92ef0000000049454e44ae426082"
)


def integers(bits, channels=2, rate=44100):
    return AudioFormat(rate, channels, "signed", (bits + 7) // 8, bits)


def pcm(audio, frames=1500, seed=0):
    """Music as the bytes of `audio`'s layout."""
    values = music(frames, audio.channels, 32, seed=seed).astype(np.int64)
    if audio.kind == "float":
        return (values / 2**31).astype(f"{'>' if audio.big_endian else '<'}f{audio.width}").tobytes()
    return words(values >> 32 - audio.bits, audio)


def words(values, audio):
    values = np.asarray(values, np.int64) << 8 * audio.width - audio.bits
    if audio.kind == "unsigned":
        values = values + (1 << 8 * audio.width - 1)
    data = values.astype("<i8").reshape(-1, 1).view(np.uint8)[:, : audio.width]
    return (data[:, ::-1] if audio.big_endian else data).tobytes()


def chunk(name, body, order="<", size=None, pad=b"\0"):
    return name + struct.pack(order + "I", len(body) if size is None else size) + body + pad * (len(body) % 2)


def fmt_body(audio, *, code=None, extensible=False, mask=0, order="<"):
    code = code or (3 if audio.kind == "float" else 1)
    rate, size = int(audio.sample_rate), audio.row_bytes
    fields = (audio.channels, rate, rate * size % 2**32, size)
    if not extensible:
        return struct.pack(order + "HHIIHH", code, *fields, audio.bits)
    body = struct.pack(order + "HHIIHHHHII", 0xFFFE, *fields, 8 * audio.width, 22, audio.bits, mask, code)
    return body + PCM_GUID_TAIL


def riff(*chunks, magic=b"RIFF", size=None):
    return chunk(magic, b"WAVE" + b"".join(chunks), ">" if magic == b"RIFX" else "<", size, b"")


def wav(audio, data, before=b"", after=b"", *, size=None, total=None, pad=b"\0", **format_options):
    order, magic = (">", b"RIFX") if audio.big_endian else ("<", b"RIFF")
    description = chunk(b"fmt ", fmt_body(audio, order=order, **format_options), order)
    return riff(description, before, chunk(b"data", data, order, size, pad), after, magic=magic, size=total)


def rf64(audio, data, before=b"", after=b"", *, size=None, magic=b"RF64"):
    size = len(data) if size is None else size
    rest = chunk(b"fmt ", fmt_body(audio)) + before + chunk(b"data", data, size=0xFFFFFFFF) + after
    total = 40 + len(rest) - len(data) + size
    sizes = chunk(b"ds64", struct.pack("<QQQI", total, size, size // audio.row_bytes, 0))
    return riff(sizes, rest, magic=magic, size=0xFFFFFFFF)


def w64_chunk(name, body, size=None):
    size = len(body) if size is None else size
    return name + W64_SUFFIX + struct.pack("<Q", 24 + size) + body + bytes(-len(body) % 8)


def wave64(audio, data, before=b"", after=b"", *, size=None):
    body = b"wave" + W64_SUFFIX + w64_chunk(b"fmt ", fmt_body(audio))
    body += before + w64_chunk(b"data", data, size) + after
    return b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000") + struct.pack("<Q", 24 + len(body)) + body


def aiff(audio, data, before=b"", after=b"", *, size=None, code=None, offset=0, sound_first=False):
    if audio.kind == "float":
        code = code or b"fl%d" % audio.bits
    elif audio.width > 1 and not audio.big_endian:
        code = code or b"sowt"
    top = int(audio.sample_rate).bit_length()
    rate = struct.pack(">HQ", 16382 + top, int(audio.sample_rate * 2 ** (64 - top)))
    common = struct.pack(">HIH", audio.channels, len(data) // audio.row_bytes, audio.bits) + rate
    common = chunk(b"COMM", common + (code + b"\0\0" if code else b""), ">")
    sound = chunk(b"SSND", struct.pack(">II", offset, 0) + bytes(offset) + data, ">", size)
    chunks = before + sound + common if sound_first else common + before + sound
    return chunk(b"FORM", (b"AIFC" if code else b"AIFF") + chunks + after, ">", pad=b"")


def caf_chunk(name, body, size=None):
    return name + struct.pack(">q", len(body) if size is None else size) + body


def caf(audio, data, before=b"", after=b"", *, size=None, code=b"lpcm"):
    flags = (audio.kind == "float") | (not audio.big_endian) << 1
    fields = (audio.sample_rate, code, flags, audio.row_bytes, 1, audio.channels, audio.bits)
    description = caf_chunk(b"desc", struct.pack(">d4sIIIII", *fields))
    return b"caff\0\1\0\0" + description + before + caf_chunk(b"data", bytes(4) + data, size) + after


def info_list(**texts):
    return chunk(
        b"LIST", b"INFO" + b"".join(chunk(key.encode(), text + b"\0") for key, text in texts.items())
    )


def id3v2(padding=0, **texts):
    frames = [(name.encode(), b"\1" + text.encode("utf-16")) for name, text in texts.items()]
    body = b"".join(name + struct.pack(">IH", len(text), 0) + text for name, text in frames) + bytes(padding)
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def id3v1(title):
    return b"TAG" + title.ljust(124, b"\0") + b"\xff"


def ape_tag(items):
    body = b"".join(
        struct.pack("<II", len(value), 2 * key.startswith(b"Cover")) + key + b"\0" + value
        for key, value in items.items()
    )
    edge = b"APETAGEX" + struct.pack("<III", 2000, len(body) + 32, len(items))
    return edge + struct.pack("<I8x", 0xA0000000) + body + edge + struct.pack("<I8x", 0x80000000)


def generated(seed):
    """A container with a random mix of quirks, its format and its samples."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    build = pick(wav, wav, rf64, wave64, aiff, caf)
    kind, width = pick(*(("signed", width) for width in (1, 2, 3, 4)), ("float", 4), ("float", 8))
    bits = 8 * width - (0 if kind == "float" else pick(0, 0, 4, 1))
    big_endian = (
        width > 1 and build in (wav, aiff, caf) and (pick(True, False) or (build, kind) == (aiff, "float"))
    )
    audio = AudioFormat(pick(8000, 44100, 192000), pick(1, 1, 2, 2, 3, 6, 17), kind, width, bits, big_endian)
    if width == 1 and build not in (aiff, caf):
        audio = replace(audio, kind="unsigned")
    data = pcm(audio, pick(1, 2, 37, 500, 1001), seed)

    def other(name):
        body = rng.bytes(pick(0, 1, 7, 26, 301))
        if build in (wave64, caf):
            return (w64_chunk if build is wave64 else caf_chunk)(name, body)
        order = ">" if build is aiff or audio.big_endian else "<"
        return chunk(name, body, order, pad=pick(b"\0", b"\0", b"", b" "))

    before = b"".join(other(pick(b"JUNK", b"bext", b"minf")) for _ in range(pick(0, 1, 3)))
    size = pick(None, None, 0, 0x7FFFF000, 0xFFFFFFFF, 2 * len(data) + 10000)
    # Where the size is wrong, a chunk of unknown name or a pad byte cannot be told from samples.
    after = other(pick(b"cue ", b"iXML", b"ResU" if size is None else b"smpl")) * pick(0, 1, 2)
    if size is not None and build is not caf:
        data *= 8
    file = build(audio, data, before, after, size=size)
    file = pick(b"", b"", id3v2(TIT2="a"), id3v2(300, TIT2="a") + bytes(9)) + file
    return file + pick(b"", b"", id3v1(b"a"), ape_tag({b"Title": b"a"}), id3v2(TIT2="a")), audio, data


class Pipe(io.RawIOBase):
    """Cannot seek, and gives less than is asked for."""

    def __init__(self, data=b""):
        self.file = io.BytesIO(data)

    def read(self, size=-1):
        return self.file.read(min(size, 4093))

    def write(self, data):
        return self.file.write(data[:4093])


@dataclass
class Split:
    source: object
    before: bytes
    samples: bytes
    after: bytes

    @property
    def kept(self):
        return KeptBytes(self.source.container, self.before, self.after)


def split(data, opener=io.BytesIO, raw=None, frame_length=700):
    """Take a file apart, checking on the way all that `Source` promises."""
    source = open_source(opener(data), raw)
    before, blocks, after = [], [], []
    for is_audio, piece in source.pieces(frame_length):
        assert not (is_audio and after)
        assert is_audio or len(piece) <= 1 << 20
        (blocks if is_audio else after if blocks else before).append(piece)
    result = Split(source, *map(b"".join, (before, blocks, after)))
    if blocks:
        assert all(len(block) == frame_length * source.audio.row_bytes for block in blocks[:-1])
        count, rest = divmod(len(result.samples), source.audio.row_bytes)
        assert not rest and source.frames in (None, count)
    whole = result.before + result.samples + result.after
    assert source.size in (None, len(whole))
    assert not source.exact or whole == data
    return result


def mutated(data, rng):
    """A few changes, most of them near the ends, where the headers and tags are."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        near = int(rng.integers(120))
        place = [near, near, max(len(data) - near, 0), int(rng.integers(len(data) + 1))][rng.integers(4)]
        match rng.integers(6):
            case 0:
                data[place : place + 4] = [b"\xff" * 4, bytes(4), b"\xff\xff\xff\x7f"][rng.integers(3)]
            case 1:
                del data[place : place + rng.integers(1, 9)]
            case 2:
                data[place:place] = rng.bytes(rng.integers(1, 9))
            case 3 if rng.integers(3) == 0:
                del data[place:]
            case _:
                data[place : place + 1] = rng.bytes(1)
    return bytes(data)


def run(*command, stdin=b""):
    """The output of a real tool. The test is skipped where that is not installed."""
    if shutil.which(str(command[0])) is None:
        pytest.skip(f"{command[0]} is not installed")
    result = subprocess.run([str(part) for part in command], input=stdin, capture_output=True, check=False)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout


def ffmpeg(*arguments, stdin=b""):
    return run("ffmpeg", "-v", "error", "-y", *arguments, stdin=stdin)


def flac(audio, data, path, *options):
    """`data` as the reference encoder writes it."""
    extensible = audio.bits != 8 * audio.width or audio.channels > 2
    if audio.width == 1:
        data = bytes(byte ^ 0x80 for byte in data)
    source = wav(audio, data, extensible=extensible)
    run("flac", "-sf", "--lax", "--channel-map=none", *options, "-o", path, "-", stdin=source)
    return path.read_bytes()


def encoded(source, **options):
    stream = io.BytesIO()
    sparsecodec.encode_file(io.BytesIO(source), stream, "fast", **options)
    return stream.getvalue()


def decoded(stream, format=None, **options):
    """The file, and the notice."""
    file = io.BytesIO()
    report = sparsecodec.decode_file(io.BytesIO(stream), file, format=format, **options)
    return file.getvalue(), report.notice


def converted(source, format, start=None, stop=None):
    """What decoding to `format` makes of `source`, and its notice, without running the codec."""
    parts, file = split(source), io.BytesIO()
    audio, is_excerpt = parts.source.audio, start is not None
    data = parts.samples[(start or 0) * audio.row_bytes : stop and stop * audio.row_bytes]
    rows = len(data) // audio.row_bytes
    notice = write_audio(file, format, audio, rows, [data], parts.kept, excerpt=is_excerpt, start=start)
    return file.getvalue(), notice


def tags_of(file):
    return split(file).kept.metadata().grouped()


def transcoded(source, path, *options):
    """The WAV `source` as FFmpeg writes it to `path`."""
    ffmpeg("-f", "wav", "-i", "-", *options, path, stdin=source)
    return path.read_bytes()


def wavpack(source, path, *options):
    run("wavpack", "-qy", *options, "-", "-o", path, stdin=source)
    return path.read_bytes()


def au(audio, data, comment=b"", size=None):
    code = {"ulaw": 1, "alaw": 27, "float": 5 + audio.width // 4}.get(audio.kind, audio.width + 1)
    fields = 24 + len(comment), len(data) if size is None else size, code, audio.sample_rate, audio.channels
    if audio.width > 1 and not audio.big_endian:
        return b"dns." + struct.pack("<5I", *fields) + comment + data
    return b".snd" + struct.pack(">5I", *fields) + comment + data


def sphere(audio, data, coding="pcm", more=""):
    order = "1" if audio.width == 1 else "0123"[: audio.width][:: -1 if audio.big_endian else 1]
    text = (
        f"NIST_1A\n   1024\nsample_count -i {len(data) // audio.row_bytes}\n"
        f"sample_n_bytes -i {audio.width}\n"
        f"channel_count -i {audio.channels}\nsample_byte_format -s{len(order)} {order}\n{more}"
        f"sample_rate -i {audio.sample_rate}\nsample_coding -s{len(coding)} {coding}\nend_head\n"
    )
    return text.encode().ljust(1024) + data


def bext(time, description=b"Scene 4"):
    return chunk(b"bext", struct.pack("<256s82xQ256x", description, time))


def silent_ape(checksum_error=0, header=b"", trailer=b""):
    """Monkey's Audio 3.99 with one frame that is flagged as silence. No encoder for it is at hand."""
    checksum = (zlib.crc32(bytes(4 * APE_FRAMES)) >> 1) ^ checksum_error
    frame = struct.pack("<II", 1 << 31 | checksum, 3) + bytes(24)
    descriptor = b"MAC " + struct.pack(
        "<HH7I16x", 3990, 0, 52, 24, 4, len(header), len(frame), 0, len(trailer)
    )
    fields = struct.pack("<HHIIIHHII", 2000, 0, 73728, APE_FRAMES, 1, 16, 2, 44100, 80 + len(header))
    return descriptor + fields + header + frame + trailer
