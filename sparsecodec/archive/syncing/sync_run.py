"""One run of `sync`: it has the files examined, gets a plan, and carries that out in a safe order."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.stored_folder import StoredFolder, walk_archive
from sparsecodec.archive.syncing.committing import Committer
from sparsecodec.archive.syncing.examining import Examined, examinations
from sparsecodec.archive.syncing.planning import Planner, Step
from sparsecodec.archive.syncing.report import Change, SyncReport, failure_of
from sparsecodec.archive.syncing.storing import Donor, Staged, Storing
from sparsecodec.archive.syncing.survey import Differences, Item, Surveyor
from sparsecodec.codec.presets import Preset
from sparsecodec.pipeline.jobs.running import Workers
from sparsecodec.pipeline.jobs.task import Task
from sparsecodec.pipeline.user_text import FILE_ERRORS

Key = TypeVar("Key")
Result = TypeVar("Result")


@dataclass(frozen=True)
class SyncOptions:
    """As `sync` takes them. `share` is the parity in thousandths."""

    preset: Preset | None
    share: int | None
    checksum: bool
    prune: bool
    force: bool
    dry_run: bool


class SyncRun:
    def __init__(
        self,
        source: Path,
        archive: Path,
        options: SyncOptions,
        workers: Workers,
        on_change: Callable[[Change], object] | None,
    ) -> None:
        self._source = source
        self._archive = archive
        self._options = options
        self._workers = workers
        self._on_change = on_change
        self._changes: list[Change] = []
        self._findings: dict[Item, Examined] = {}
        self._committer = Committer(archive)

    def run(self) -> SyncReport:
        survey = self._survey()
        for change in survey.changes:
            self._tell(change)
        self._examine(survey.items)
        prune = self._options.prune and self._may_prune(survey)
        steps = Planner(self._findings, (folder.id for folder in survey.folders), prune=prune).steps()
        if self._options.dry_run:
            self._foretell(survey, steps)
        else:
            self._carry_out(survey, steps, prune)
        return self._report(survey, steps)

    def _survey(self) -> Differences:
        """What has long been gone is held in memory only if it may be needed."""
        every_file = self._options.checksum
        every_gone = self._options.prune
        survey = Surveyor(self._source, self._archive, every_file=every_file, every_gone=every_gone).survey()
        if survey.long_gone and any(item.node for item in survey.items):
            return Surveyor(self._source, self._archive, every_file=every_file, every_gone=True).survey()
        return survey

    def _examine(self, items: list[Item]) -> None:
        tasks = {}
        options = self._options
        for item, task in examinations(items, checksum=options.checksum, dry_run=options.dry_run):
            self._findings[item] = Examined()  # This keeps their order.
            if task.reads_stored or task.reads_source:
                tasks[item] = task
            else:
                self._findings[item] = task.run(None, None)
        for item, result in self._results(tasks):
            if isinstance(result, Exception):
                del self._findings[item]
                self._tell(failure_of(item.source_path, result))
            else:
                self._findings[item] = result

    def _may_prune(self, survey: Differences) -> bool:
        """A source that is not mounted looks like one from which everything was deleted."""
        steps = Planner(self._findings, (), prune=True).steps()
        gone = sum(step.kind == "set aside" for step in steps)
        held = survey.unchanged + sum(item.stored is not None for item in survey.items)
        if self._options.force or 2 * gone <= held:
            return True
        cause = f"{gone:,} of its {held:,} files are gone, so nothing was pruned; -f prunes them"
        self._tell(Change("failed", os.fspath(self._source), cause))
        return False

    def _foretell(self, survey: Differences, steps: list[Step]) -> None:
        for item in survey.obstacles:
            self._tell_of_obstacle(item)
        for step in steps:
            self._tell_of(step)

    def _carry_out(self, survey: Differences, steps: list[Step], prune: bool) -> None:
        committer = self._committer
        if not survey.folders and not survey.obstacles and not steps and not prune:
            return
        for item in survey.obstacles:
            with self._failing_alone(item.source_path):
                committer.put_aside(item)
                self._tell_of_obstacle(item)
        for folder in survey.folders:
            with self._failing_alone(folder.source):
                committer.prepare(folder)
        stores = [step for step in steps if step.kind == "store"]
        self._commit_simple(steps, "tell", "forget", "list")
        # Donors are read before anything moves them, and a folder leaves before a file takes its name.
        self._store([step for step in stores if step.donor], survey)
        self._commit_simple(steps, "move", "set aside")
        moved = set(committer.emptied(survey.gone_folders))
        for folder in reversed(survey.gone_folders):
            if prune or folder.must_leave or folder in moved:
                with self._failing_alone(folder.source):
                    committer.remove_if_empty(folder)
        self._store([step for step in stores if not step.donor], survey)
        with self._failing_alone(self._archive):
            committer.finish()

    def _commit_simple(self, steps: list[Step], *kinds: str) -> None:
        for step in (step for step in steps if step.kind in kinds):
            with self._failing_alone(step.item.source_path):
                warnings = []
                if step.kind == "list" and step.entry:
                    self._committer.relist(step.item, step.entry)
                elif step.kind == "forget":
                    self._committer.forget(step.item)
                elif step.kind == "set aside":
                    self._committer.put_aside(step.item, self._held(step.item))
                elif step.kind == "move":
                    warnings = self._committer.move(step, self._held(step.item))
                self._tell_of(step, warnings)

    def _store(self, steps: list[Step], survey: Differences) -> None:
        preset = self._options.preset or survey.usual_preset
        share = survey.usual_share if self._options.share is None else self._options.share
        tasks = {}
        for step in steps:
            with self._failing_alone(step.item.source_path):
                tasks[step] = self._storing(step, preset, share)
        readers = Counter(step.donor for step in steps)
        waiting = []
        for step, result in self._results(tasks):
            readers[step.donor] -= 1
            if isinstance(result, Exception):
                self._tell(failure_of(step.item.source_path, result))
            elif readers[step.item] or (step.ends_donor and readers[step.donor]):
                waiting.append((step, result))
            else:
                self._commit_stored(step, result)
        for step, staged in waiting:
            self._commit_stored(step, staged)

    def _storing(self, step: Step, preset: Preset, share: int) -> Storing:
        item = step.item
        donor = None
        assert item.node is not None
        if step.donor:
            found = self._findings[step.donor]
            assert found.entry is not None
            donor = Donor(step.donor.stored_path, found.entry, found.damage is None, step.ends_donor)
        return Storing(
            os.fspath(item.source_path),
            self._committer.writer(item.folder).path,
            preset,
            share,
            is_link=item.node.kind == "link",
            examined=item.node if item.stored or donor else None,
            donor=donor,
            audio=self._findings[item].audio if step.action == "retagged" else "",
        )

    def _commit_stored(self, step: Step, staged: Staged) -> None:
        with self._failing_alone(step.item.source_path):
            try:
                warnings = self._committer.store(step, staged, self._held(step.item))
            finally:
                staged.discard()
            self._tell_of(step, [*staged.warnings, *warnings])

    def _held(self, item: Item) -> Entry | None:
        """What the item's file really holds, which after damage is not what the catalogue says."""
        found = self._findings[item]
        return found.held or found.entry

    def _results(self, tasks: Mapping[Key, Task[Result]]) -> Iterator[tuple[Key, Result | Exception]]:
        keys = list(tasks)
        with closing(self._workers.run(list(tasks.values()))) as results:
            yield from ((keys[number], result) for number, result in results)

    @contextmanager
    def _failing_alone(self, path: Path) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except FILE_ERRORS as error:
            self._tell(failure_of(path, error))

    def _tell_of(self, step: Step, warnings: list[str] | None = None) -> None:
        if step.action:
            self._tell(
                Change(step.action, os.fspath(step.item.source_path), step.detail, tuple(warnings or ()))
            )

    def _tell_of_obstacle(self, item: Item) -> None:
        if item.stored:
            self._tell(Change("set aside", os.fspath(item.stored_path), "something else needs its name"))

    def _tell(self, change: Change) -> None:
        self._changes.append(change)
        if self._on_change:
            self._on_change(change)

    def _report(self, survey: Differences, steps: list[Step]) -> SyncReport:
        kept = [step.item for step in steps if step.kind == "list"]
        quiet = sum(step.kind == "list" and step.item.node is not None and not step.action for step in steps)
        gone = survey.long_gone + sum(item.node is None for item in kept)
        sizes = survey.source_size, survey.stored_size
        if (survey.items or survey.obstacles) and self._archive.is_dir():
            sizes = _sizes_of(self._archive)
        aside = self._committer.set_aside.path
        return SyncReport(
            tuple(self._changes), survey.unchanged + quiet, gone, *sizes, os.fspath(aside) if aside else None
        )


def _sizes_of(archive: Path) -> tuple[int, int]:
    """Of the originals, and of what stands for them."""
    source_size = stored_size = 0
    for folder in walk_archive(archive):
        if isinstance(folder, StoredFolder):
            for entry in filter(folder.node_of, folder.catalogue.entries.values()):
                source_size += entry.size
                stored_size += entry.stored_size
    return source_size, stored_size
