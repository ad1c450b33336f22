"""`decode --all-files`: the names, times and modes under which everything in an archive comes back."""

import errno
import os
import stat
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from bitstream.errors import DamagedStreamError
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.copying import digest_of
from sparsecodec.archive.headers import restore_header, streams_by_audio
from sparsecodec.archive.names import CATALOGUE, name_of_copy
from sparsecodec.archive.stored_files import MISSING, NOT_AS_LISTED, is_as_listed
from sparsecodec.archive.stored_folder import StoredFolder, folder_ids
from sparsecodec.pipeline.file_attributes import Attributes
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

from ..console.messages import complain
from ..console.units import size_text
from .copying import Copying
from .inputs import Found, file_name, is_folder, is_stream, level_of
from .job import Job, Outcome
from .outputs import as_problem
from .transfer import Transfer


@dataclass(frozen=True)
class HeaderRestoring(Transfer):
    """An earlier version of a retagged file, with the samples of one of `streams`."""

    entry: Entry
    streams: tuple[Path, ...]

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        fault = DamagedStreamError("it is only a header, and no stream in the archive has its audio")
        for stream in self.streams:
            try:
                restore_header(
                    Path(self.source), self.entry, stream, self.target, overwrite=self.force, threads=threads
                )
            except DamagedStreamError as error:
                fault = error
            else:
                return Outcome("done", f"{size_text(self.entry.size)}, with the audio of {stream}")
        raise fault

    def is_written(self, threads: Threads) -> bool:
        return digest_of(self.target) == self.entry.sha256


class TreeRestorer:
    """Makes the folders, and a job for each file. Failures join `found.problems`.

    `decoding` makes the job for a stream and its output. `name_for` names that output by the stream alone,
    and with `converts` it overrides the catalogue.
    """

    def __init__(
        self,
        decoding: Callable[[str, str], Transfer],
        name_for: Callable[[str], str],
        *,
        converts: bool,
        force: bool,
    ) -> None:
        self.found = Found()
        self.jobs: list[Transfer] = []
        self._decoding = decoding
        self._name_for = name_for
        self._converts = converts
        self._force = force
        self._listed: dict[str, Entry] = {}  # by the jobs' sources
        self._links: list[tuple[Path, Path, int]] = []  # with the time that each gets
        self._folders: list[tuple[Path, int, int]] = []  # with the mode and the time that each gets
        self._streams_by_audio = cache(streams_by_audio)
        self._folder_ids = cache(folder_ids)

    def add(self, names: Sequence[str], output: Path) -> None:
        is_mirror = len(names) == 1 and is_folder(names[0])
        (output.parent if is_mirror else output).mkdir(parents=True, exist_ok=True)
        for name in names:
            with as_problem(self.found, name):
                if not is_folder(name):
                    self._add_by_name(Path(name), output)
                elif is_mirror:
                    self._add_tree(Path(name), output, output)
                else:
                    self._add_tree(Path(name), _unlinked(output / level_of(name)), output)

    def _add_tree(self, top: Path, target: Path, output: Path) -> None:
        waiting = [(top, target, False)]
        while waiting:
            path, target, is_expected = waiting.pop()
            with as_problem(self.found, file_name(path)):
                folder = StoredFolder.read(path)
                self._make_folder(folder, target, keeps_its_own=target == output)
                _warn_of_catalogue(folder, is_expected)
                for name, entry in folder.contents().items():
                    source = path / entry.stored
                    with as_problem(self.found, file_name(source)):
                        if not folder.node_of(entry):
                            self._miss(source, entry, top)
                        elif entry.kind != "folder":
                            self._add_entry(folder, entry, target / name, top, is_expected)
                        elif source.resolve() != output.resolve():
                            waiting.append((source, _unlinked(target / name), folder.is_listed(entry)))
                for stored in (stored for stored, node in folder.nodes.items() if node.kind == "other"):
                    cause = "it is a pipe, a socket or a device, which cannot be copied"
                    self.found.problems.append((file_name(path / stored), cause))

    def _miss(self, source: Path, entry: Entry, top: Path) -> None:
        if entry.kind != "folder" or entry.id not in self._folder_ids(top):  # It was not moved by hand.
            self.found.problems.append((file_name(source), MISSING))

    def _make_folder(self, folder: StoredFolder, target: Path, *, keeps_its_own: bool) -> None:
        """It is as private as it will be from the start, and stays open to us until it is filled."""
        head = folder.catalogue.head
        is_described = head is not None and head.mode != 0
        mode = head.mode if head and is_described else folder.path.stat().st_mode & 0o777
        if (keeps_its_own or not is_described) and target.is_dir():
            return
        target.mkdir(0o700, exist_ok=True)
        Attributes.of_folder(folder.path, mode).give_to(target)
        if head and is_described:
            final_mode = target.stat().st_mode & (mode | ~0o700)
            self._folders.append((target, stat.S_IMODE(final_mode), head.mtime_ns))

    def _add_entry(
        self, folder: StoredFolder, entry: Entry, target: Path, top: Path, is_expected: bool
    ) -> None:
        path = folder.path / entry.stored
        source = file_name(path)
        if entry.kind == "link":
            if path.is_file() and not (folder.catalogue.exists or is_expected):  # as git-annex keeps files
                self._add_by_name(path, target.parent)
            else:
                self._links.append((path, target, entry.mtime_ns))
            return
        if folder.is_listed(entry):
            self._listed[source] = entry
        if entry.is_stream and (self._converts or not entry.preset):
            target = target.with_name(self._name_for(source))
        output = file_name(_unlinked(target))
        if entry.is_stream:
            self.jobs.append(self._decoding(source, output))
        elif entry.kind == "header":
            streams = tuple(self._streams_by_audio(top).get(entry.audio, ()))
            self.jobs.append(HeaderRestoring(source, output, self._force, entry, streams))
        else:
            self.jobs.append(Copying(source, output, self._force, verify=True, listed_sha256=entry.sha256))

    def _add_by_name(self, path: Path, folder: Path) -> None:
        source = file_name(path)
        if is_stream(path):
            self.jobs.append(self._decoding(source, file_name(_unlinked(folder / self._name_for(source)))))
        else:
            target = file_name(_unlinked(folder / name_of_copy(path.name)))
            self.jobs.append(Copying(source, target, self._force, verify=True))

    def record(self, job: Job, outcome: Outcome) -> Outcome:
        """Give a restored file its time and mode, and see that it is the one that the catalogue means."""
        entry = self._listed.get(job.source)
        if entry is None or job.target is None:
            return outcome
        if entry.is_stream and not is_as_listed(Path(job.source), entry):
            return replace(
                outcome, status="failed", text=f"{NOT_AS_LISTED}; what it holds is in {job.target}"
            )
        _give(Path(job.target), entry.mode, entry.mtime_ns)
        return outcome

    def finish(self) -> None:
        """Links come last, so that nothing can be written through one. Then no folder changes any more."""
        for source, target, mtime_ns in self._links:
            with as_problem(self.found, file_name(source)):
                text = os.readlink(source)  # noqa: PTH115 (pathlib would tidy the text)
                if not (target.is_symlink() and os.readlink(target) == text):  # noqa: PTH115
                    target.symlink_to(text, target_is_directory=source.is_dir())
                with suppress(OSError, NotImplementedError):
                    os.utime(target, ns=(mtime_ns, mtime_ns), follow_symlinks=False)
                complain(f"{source}: it is copied as a link to {text}, and not followed")
        for folder, mode, mtime_ns in reversed(self._folders):
            _give(folder, mode, mtime_ns)


def _warn_of_catalogue(folder: StoredFolder, is_expected: bool) -> None:
    fault = folder.catalogue.fault if is_expected else folder.catalogue.damage
    if fault:
        complain(f"{folder.path / CATALOGUE}: {fault}, so names there are guessed; {folder.catalogue.remedy}")


def _unlinked(target: Path) -> Path:
    if target.is_symlink():
        raise OSError(errno.EEXIST, "it is a link, and nothing is written through one", os.fspath(target))
    return target


def _give(path: Path, mode: int, mtime_ns: int) -> None:
    """Some file systems keep neither, which is no reason to fail."""
    with suppress(OSError):
        os.utime(path, ns=(path.stat().st_atime_ns, mtime_ns))
    with suppress(OSError):
        path.chmod(mode)
