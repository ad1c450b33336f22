"""Writing one source into a hidden file of the archive, verified. It changes no name and no catalogue."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from bitstream.errors import LimitExceededError, SparseCodecError, UnsupportedInputError
from bitstream.stream.sequential import StreamReader
from sparsecodec.api.encode_files import EncodeOptions, encode_as
from sparsecodec.archive.catalogue import Entry, new_id
from sparsecodec.archive.copying import copy_file
from sparsecodec.archive.headers import write_header
from sparsecodec.archive.names import STAGED
from sparsecodec.archive.sources import is_restored_exactly
from sparsecodec.archive.stored_files import describe_stream, is_as_listed, sha256_of_link
from sparsecodec.archive.syncing.report import KEPT
from sparsecodec.archive.tree import Node, open_regular
from sparsecodec.codec.presets import PRESETS, Preset
from sparsecodec.pipeline.carried_edits import carry_edits
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads, as_budget
from sparsecodec.pipeline.user_text import cause_of

CHANGED = "it changed while sync ran; run sync again"


@dataclass
class Staged:
    """`path` holds `entry`. `header` holds the donor's other bytes, if the new file ends the donor."""

    path: Path
    entry: Entry
    warnings: list[str] = field(default_factory=list)
    has_donors_edits: bool = False
    has_donors_frames: bool = False
    header: tuple[Path, Entry] | None = None

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        if self.header:
            self.header[0].unlink(missing_ok=True)


@dataclass(frozen=True)
class Donor:
    """A stream with the source's samples."""

    path: Path
    entry: Entry
    is_intact: bool
    is_ended: bool


@dataclass(frozen=True)
class Storing:
    """A task. `examined` is the source as it was when the plan judged it fit to replace something."""

    source: str
    folder: Path
    preset: Preset
    share: int  # of parity, in thousandths
    is_link: bool
    examined: Node | None
    donor: Donor | None
    audio: str  # what the plan took its `Entry.audio` to be, if the plan depends on that

    def with_absolute_paths(self) -> Self:
        donor = self.donor and replace(self.donor, path=self.donor.path.absolute())
        source = os.fspath(Path(self.source).absolute())
        return replace(self, source=source, folder=self.folder.absolute(), donor=donor)

    def run(self, threads: Threads, progress: Progress | None) -> Staged:
        before = self._source_node()
        if self.examined not in (None, before):
            raise UnsupportedInputError(CHANGED)
        entry = Entry("copy", Path(self.source).name, "", before.size).with_source(before)
        staged = Staged(self._hidden_path(), entry)
        with _discarded_on_error(staged):
            if self.is_link:
                self._link(staged, before)
            elif not self._try_to_encode(staged, threads, progress):
                digest = copy_file(self.source, staged.path, overwrite=True, verify=True, progress=progress)
                staged.entry = entry._replace(sha256=digest)
            if self._source_node() != before:
                raise UnsupportedInputError(CHANGED)
        return staged

    def _source_node(self) -> Node:
        path = Path(self.source)
        target = os.readlink(path) if path.is_symlink() else ""  # noqa: PTH115 (pathlib would tidy the text)
        return Node.of(path.lstat() if self.is_link else path.stat(), target)

    def _hidden_path(self) -> Path:
        return self.folder / STAGED.format(new_id())

    def _link(self, staged: Staged, node: Node) -> None:
        staged.path.symlink_to(node.target, target_is_directory=Path(self.source).is_dir())
        staged.entry = staged.entry._replace(kind="link", sha256=sha256_of_link(node.target))
        staged.warnings.append(f"it is kept as a link to {node.target}, and not followed")

    def _try_to_encode(self, staged: Staged, threads: Threads, progress: Progress | None) -> bool:
        """False if it must be copied, since it would not come back as it is."""
        if not is_restored_exactly(Path(self.source)):
            return False
        how = EncodeOptions(
            self.preset, as_budget(threads), self.share, progress, verify=True, overwrite=True
        )
        try:
            notice = self._encode(staged, how)
        except (UnsupportedInputError, LimitExceededError) as error:
            cause = cause_of(error, self.source)
            if self.audio:
                raise UnsupportedInputError(f"{cause}; {KEPT}") from None
            staged.warnings.append(f"it is copied as it is, because {cause}")
            return False
        entry = describe_stream(staged.path, staged.entry)
        if self.audio not in ("", entry.audio):
            raise UnsupportedInputError(f"its audio can no longer be read; {KEPT}")
        if entry.kind != "stream":
            return False
        staged.entry = entry
        staged.warnings += filter(None, [notice])
        return True

    def _encode(self, staged: Staged, how: EncodeOptions) -> str | None:
        if self.donor is None:
            return encode_as(self.source, staged.path, how).notice
        donor = self.donor
        edits, warnings = carry_edits(donor.path, self.source)
        staged.warnings += warnings
        staged.has_donors_edits = True
        preset = PRESETS.get(donor.entry.preset, self.preset)
        how = replace(how, preset=preset, share=donor.entry.recovery, edits=edits)
        if donor.is_intact and donor.entry.audio:
            with suppress(SparseCodecError):  # A donor may have rotted unseen. Then the audio is coded anew.
                return self._reuse_frames(staged, donor, how)
        return encode_as(self.source, staged.path, how).notice

    def _reuse_frames(self, staged: Staged, donor: Donor, how: EncodeOptions) -> str | None:
        with open_regular(donor.path) as file:
            report = encode_as(self.source, staged.path, replace(how, frames_of=StreamReader(file)))
        if donor.is_ended and not is_as_listed(staged.path, donor.entry):
            path = self._hidden_path()
            staged.header = path, write_header(donor.path, donor.entry, path)
        staged.has_donors_frames = True
        return report.notice


@contextmanager
def _discarded_on_error(staged: Staged) -> Iterator[None]:
    try:
        yield
    except BaseException:
        staged.discard()
        raise
