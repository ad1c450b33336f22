"""The record in which a container states all that the rest of the code knows of it."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from bitstream.audio_format import AudioFormat
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.layout import PcmLayout
from sparsecodec.containers.source import Source
from sparsecodec.containers.tags.metadata import Metadata

if TYPE_CHECKING:
    from pathlib import Path

    from sparsecodec.containers.instruments.recording import Recording
    from sparsecodec.containers.stretches import FileParts
    from sparsecodec.containers.tags.kept_bytes import KeptBytes


class Draft(NamedTuple):
    """What a new file is to hold."""

    audio: AudioFormat
    rows: int | None  # None: unknown until the samples are written
    metadata: Metadata
    source: "KeptBytes"


class FileEncoder(Protocol):
    """Makes the bytes of one new file. Its header has the same length whenever it is asked for."""

    def header(self, rows: int | None, *, finished: bool) -> bytes: ...

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]: ...


Start = Callable[[Draft], tuple[FileEncoder, Metadata]]
# From a file, what it should now say, and the edits: the new file, and the metadata that it leaves out.
Edit = Callable[["FileParts", Draft, TagEdits], tuple["FileParts", Metadata]]


class FormatWriter(NamedTuple):
    """How a container is written, and what it cannot hold.

    `start` returns an encoder and the metadata that it leaves out. It, or the encoder's first header,
    raises `UnsupportedInputError` for samples that the format cannot hold exactly.
    """

    start: Start
    alignment: int = 1  # zeros pad the samples to a multiple of so many bytes
    holds_tags: bool = True  # if not, nobody expects them, so no warning names them
    holds_speakers: bool = False
    holds_any_channel_order: bool = True  # if not, channels are put in the order of WAV's speaker bits
    holds_companded: bool = True  # if not, µ-law and A-law are expanded
    holds_wide_integers: bool = False


class Instrument(NamedTuple):
    """How a file is read that is no audio file, and so is not taken from a folder as one.

    Both functions get its path too, if it has one. `locate` raises `NoSamplesError` if it cannot be coded.
    """

    claims: Callable[[View, "Path | None"], bool]
    locate: Callable[[View, "Path | None"], "Recording"]
    described_by: tuple[str, ...] = ()  # the extensions of the files that go with it


class Container(NamedTuple):
    """A kind of file. It has `parse` for plain audio, `open` for audio to be decoded, or an `instrument`."""

    name: str  # in a stream's header, and for `--format`
    title: str  # in messages
    extensions: tuple[str, ...]  # the first is the usual one
    magic: bytes | None = None  # a regular expression for its first bytes
    parse: Callable[[View, int], PcmLayout] | None = None
    open: Callable[[View, int], Source] | None = None
    open_rebuildable: Callable[[View, int], Source] | None = None  # if it can be written again byte for byte
    read_tags: Callable[[bytes, bytes], Metadata] | None = None  # from the bytes before and after the samples
    writer: FormatWriter | None = None
    written_as: str | None = None  # the container whose writer makes its excerpts, if that is another
    confirm: Callable[[View, int], bool] | None = None  # for a magic that films and lossy audio have too
    loose_extensions: tuple[str, ...] = ()  # that it may have, but that do not promise audio
    implies_speakers: bool = False  # by the number of channels, where the file states none
    instrument: Instrument | None = None
    edit: Edit | None = None  # if its header holds more than its writer would write again

    @property
    def extension(self) -> str:
        return self.extensions[0]

    @property
    def format(self) -> str:
        """The name of the container that is written in its place, which is usually its own."""
        return self.written_as or self.name


def lazily(module: str, function: str, *first: object, **keywords: object) -> Callable[..., Any]:
    """Like `partial`, for a function in a module of this package that is imported only when it is called."""

    def call(*arguments: object) -> Any:
        return getattr(import_module(f"{__package__}.{module}"), function)(*first, *arguments, **keywords)

    return call
