"""Our presets and other codecs behind one interface, and one timed, checked round trip through it."""

import resource
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import sparsecodec
from bench.tracks import Track, make_track, pcm_md5, read_audio
from bitstream.native import jit
from sparsecodec.codec.presets import Preset
from sparsecodec.pipeline.user_text import FILE_ERRORS

Step = Callable[[Path, Path], None]


class RoundTripError(Exception):
    """A codec refused a file, or did not give it back."""


@dataclass(frozen=True)
class Coder:
    """`encode` and `decode` each read their first path and write their second."""

    label: str
    extension: str
    encode: Step
    decode: Step


@dataclass(frozen=True)
class Result:
    """One codec on one track. A recorded result has no times."""

    codec: str
    track: Track
    size: int
    encode_cpu: float | None = None
    decode_cpu: float | None = None

    @property
    def recorded(self) -> bool:
        return self.encode_cpu is None


@dataclass(frozen=True)
class Peer:
    """Another codec in one mode. Without an `encoder` it is known only by its recorded sizes."""

    name: str
    options: str
    extension: str = ""
    encoder: str = ""
    decoder: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} {self.options}".strip()

    def find(self, program: Path | None = None) -> Coder | None:
        """The codec as installed on PATH, or as the one `program` that both encodes and decodes."""
        if not self.encoder:
            return None
        encode = _external(self.encoder.replace("OPTIONS", self.options).split(), program)
        decode = _external(self.decoder.split(), program)
        return Coder(self.label, self.extension, encode, decode) if encode and decode else None


_ALS = Peer("MPEG-4 ALS", "", ".als", "mp4alsRM23 OPTIONS IN OUT", "mp4alsRM23 -x IN OUT")

# A plain WAV header names no speakers, and flac takes more than two channels only when told not to care.
PEERS = {
    "flac": Peer(
        "FLAC",
        "-8",
        ".flac",
        "flac -s OPTIONS -P0 --no-seektable --channel-map=none -o OUT IN",
        "flac -s -d -o OUT IN",
    ),
    "wavpack": Peer("WavPack", "-hh -x6", ".wv", "wavpack -q OPTIONS IN -o OUT", "wvunpack -q IN -o OUT"),
    "xz": Peer("xz", "-9", ".xz", "xz -c OPTIONS IN > OUT", "xz -c -d IN > OUT"),
    "als": _ALS,
    "als-thesis": replace(_ALS, options="-z1 -r10 -n1764"),
    "als-strongest": replace(_ALS, options="-b -p -z3"),
    "monkey": Peer("Monkey's Audio", "-c5000"),
    "sac": Peer("Sac", "--normal"),
}
YARDSTICK = PEERS["flac"]
"""Times are given as multiples of its encoder's."""


def our_coder(preset: Preset, label: str | None = None, recovery: float = 0) -> Coder:
    """A preset, run in this process on one thread, with `recovery` percent of parity."""

    def encode(source: Path, target: Path) -> None:
        sparsecodec.encode_file(source, target, preset=preset, threads=1, recovery=recovery)

    def decode(source: Path, target: Path) -> None:
        sparsecodec.decode_file(source, target, threads=1)

    return Coder(label or preset.name, ".spc", encode, decode)


def warm_up(coder: Coder, track: Track) -> None:
    """Code a second of `track`, so that imports and compilation are not timed. Failures can wait."""
    with TemporaryDirectory() as scratch, suppress(RoundTripError):
        second = read_audio(track.wav)[0][: track.sample_rate]
        wav = Path(scratch, "second.wav")
        round_trip(coder, make_track(track.name, second, track.sample_rate, track.width, wav))


def round_trip(coder: Coder, track: Track, repeats: int = 1) -> Result:
    """Encode, decode and compare the samples. The times are the least of `repeats` runs."""
    encode_times, decode_times = [], []
    for _ in range(repeats):
        with TemporaryDirectory() as scratch:
            packed, unpacked = Path(scratch, f"packed{coder.extension}"), Path(scratch, "unpacked.wav")
            try:
                encode_times.append(cpu_seconds(coder.encode, track.wav, packed))
                decode_times.append(cpu_seconds(coder.decode, packed, unpacked))
                samples, audio = read_audio(unpacked)
            except FILE_ERRORS as error:
                raise RoundTripError(str(error)) from error
            if (audio.channels, pcm_md5(samples, audio.linear.width)) != (track.channels, track.pcm_md5):
                raise RoundTripError("it decoded to other samples")
            size = packed.stat().st_size
    return Result(coder.label, track, size, min(encode_times), min(decode_times))


def cpu_seconds(step: Step, source: Path, target: Path) -> float:
    """The user and system time that `step` costs this process and the programs it runs."""

    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    kernels = _compiled_kernels()
    before = used()
    step(source, target)
    seconds = used() - before
    if _compiled_kernels() == kernels:
        return seconds
    # This audio needed a kernel that the warm-up did not, and loading or compiling it is start-up.
    target.unlink()
    return cpu_seconds(step, source, target)


def _compiled_kernels() -> int:
    return jit.prepared_kernels()


def _external(words: Sequence[str], program: Path | None) -> Step | None:
    executable = program.absolute() if program else shutil.which(words[0])
    if executable is None:
        return None

    prints = ">" in words
    words = words[: words.index(">")] if prints else words

    def run(source: Path, target: Path) -> None:
        arguments = [{"IN": str(source), "OUT": str(target)}.get(word, word) for word in words[1:]]
        done = subprocess.run([executable, *arguments], stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())
            raise RoundTripError(f"{words[0]} exited with status {done.returncode}: {said}")
        if prints:
            target.write_bytes(done.stdout)

    return run
