"""From what was found to what should be done. Nothing here touches a file."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Literal

from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.names import split_extension
from sparsecodec.archive.stored_files import NOT_AS_LISTED, holds_the_same
from sparsecodec.archive.syncing.examining import Examined
from sparsecodec.archive.syncing.report import KEPT, Action
from sparsecodec.archive.syncing.survey import Item
from sparsecodec.archive.tree import Node
from sparsecodec.pipeline.safe_output import CLOCK_STEP_NS

_ROT = (
    "it has other bytes than the archive's version under the same size and time, which suggests rot, so "
    "nothing was changed; restore it from the archive, or `touch` it if the change is meant"
)
_LOST = "it is in neither the source nor the archive; --prune takes it off the catalogue"


@dataclass(eq=False)
class Step:
    """One thing to do about an item. The user hears of it as `action`, if it has one.

    list       put `entry` into the catalogue
    forget     take the item off the catalogue
    store      write the source into the archive, with the frames and edits of `donor` if there is one
    move       give the donor's file the item's name
    set aside  move the item's file into the dated folder
    tell       nothing
    """

    kind: Literal["list", "forget", "store", "move", "set aside", "tell"]
    item: Item
    action: Action | None = None
    detail: str = ""
    entry: Entry | None = None
    donor: Item | None = None
    ends_donor: bool = False  # The new file takes the donor's place.


class Planner:
    """`found_folders` are the ids of folders that have turned up where no catalogue lists them."""

    def __init__(
        self, findings: Mapping[Item, Examined], found_folders: Iterable[str], *, prune: bool
    ) -> None:
        self._findings = findings
        self._prune = prune
        self._ended: set[Item] = set()
        self._by_hash: dict[str, list[Item]] = defaultdict(list)
        self._by_hash_and_name: dict[tuple[str, str], list[Item]] = defaultdict(list)
        self._by_audio: dict[str, list[Item]] = defaultdict(list)
        self._moved_by_hand = set(found_folders)
        for item, found in findings.items():
            if found.held and not item.is_listed:
                self._moved_by_hand.add(found.held.sha256)
            if _is_intact(found) and found.held and found.held.kind != "import" and _is_leaving(item, found):
                self._by_hash[found.held.sha256].append(item)
                self._by_hash_and_name[found.held.sha256, item.name].append(item)
                self._by_audio[found.held.audio].append(item)
        self._by_audio.pop("", None)
        self._moved_by_hand.discard("")

    def steps(self) -> list[Step]:
        steps = [self._for_present(item, item.node) for item in self._findings if item.node]
        arrivals = [step for step in steps if step.kind == "store" and not step.donor]
        arrivals = [step for step in arrivals if not step.item.replaces]
        for step in arrivals:  # A file that only moved has the first claim.
            self._find_earlier_self(step)
        for step in arrivals:
            if not step.donor:
                self._find_same_audio(step)
        gone = [item for item in self._findings if not item.node and item not in self._ended]
        return steps + [self._for_gone(item) for item in gone]

    def _for_present(self, item: Item, node: Node) -> Step:
        found = self._findings[item]
        entry = found.entry
        held = found.held
        if node.kind == "other":
            return Step("tell", item, "failed", "it is a pipe, a socket or a device, which cannot be copied")
        if entry is None:
            return Step("store", item, "added")
        if item.stored is None:
            return Step("store", item, "added again", "it was missing from the archive")
        if held and held.kind != "import" and held.sha256 == found.sha256:
            if found.has_other_description:
                return Step("store", item, "updated", "its description changed", donor=item, ends_donor=True)
            return Step("list", item, _news_of(item, node), entry=held.with_source(node))
        if entry.kind == "stream" and entry.sha256 == found.sha256 and found.damage:
            return Step("store", item, "added again", f"the archive's version was {found.damage}", donor=item)
        if entry.kind != "import" and entry.sha256 == found.sha256:
            return Step("store", item, "added again", "the archive's version had other bytes")
        if found.fault:
            return Step("tell", item, "failed", f"{found.fault}; {KEPT}")
        is_same_stamp = entry.node_kind == node.kind == "file" and entry.matches_source(node)
        if is_same_stamp and entry.sha256 not in ("", found.sha256) and not found.has_other_tags:
            return Step("tell", item, "failed", _ROT)
        has_same_audio = entry.audio == found.audio != ""
        if entry.kind == "import":
            detail = "the archive had its audio, but not its exact bytes"
            return Step("store", item, "replaced", detail, donor=item if has_same_audio else None)
        if has_same_audio and (found.damage or _is_intact(found)):
            return Step("store", item, "retagged", donor=item, ends_donor=not found.damage)
        return Step("store", item, "replaced")

    def _find_earlier_self(self, step: Step) -> None:
        """A rename keeps the time. With another time it may be a second copy, whose first was deleted."""
        item = step.item
        node = item.node
        assert node is not None
        sha256 = self._findings[item].sha256
        namesakes = _likeliest_first(self._by_hash_and_name.get((sha256, item.name), ()), item)
        for donor in chain(namesakes, self._by_hash.get(sha256, ())):
            held = self._findings[donor].held
            assert held is not None
            is_same_time = not donor.is_listed or abs(held.mtime_ns - node.mtime_ns) <= CLOCK_STEP_NS
            if not (is_same_time and self._can_end(donor)):
                continue
            if held.is_stream and split_extension(donor.name)[1] != split_extension(item.name)[1]:
                if held.audio:  # A stream states its extension, so it needs a new header.
                    self._end(donor, step)
                return
            self._end(donor, step)
            step.kind = "move"
            step.entry = held.with_source(node)._replace(name=item.name, stored="")
            return

    def _find_same_audio(self, step: Step) -> None:
        item = step.item
        found = self._findings[item]
        identical = self._by_hash.get(found.sha256, [])
        retagged = [donor for donor in self._by_audio.get(found.audio, ()) if donor not in identical]
        donors = _likeliest_first(retagged, item)
        if not identical and (donor := next(filter(self._can_end, donors), None)):
            self._end(donor, step)
            step.detail += ", with other tags"
            return
        streams = (donor for donor in identical[:1] + donors if donor.entry and donor.entry.is_stream)
        step.donor = next((donor for donor in streams if donor is not item), None)

    def _can_end(self, donor: Item) -> bool:
        """What was gone at an earlier run already did not move: its original was deleted."""
        assert donor.entry is not None
        return donor.node is None and not donor.entry.is_gone and donor not in self._ended

    def _end(self, donor: Item, step: Step) -> None:
        self._ended.add(donor)
        step.action = "moved"
        step.detail = f"from {donor.source_path}"
        step.donor = donor
        step.ends_donor = True

    def _for_gone(self, item: Item) -> Step:
        found = self._findings[item]
        is_unwanted = self._prune or item.folder.must_leave
        if item.stored is None:
            assert item.entry is not None
            if (item.entry.sha256 or item.entry.id) in self._moved_by_hand:
                return Step("forget", item)
            if is_unwanted:
                return Step("forget", item, "warning", "it was in neither the source nor the archive")
            return Step("tell", item, "warning", _LOST)
        if is_unwanted:
            return Step("set aside", item, "set aside", "the source no longer has it")
        if found.held is None or not _is_intact(found):
            cause = f"it is {found.damage}; try `spcodec repair`" if found.damage else NOT_AS_LISTED
            return Step(
                "tell", item, "failed", f"the source no longer has it, and {item.stored_path}: {cause}"
            )
        entry = found.held._replace(is_gone=True)
        if item.is_listed:
            return Step("list", item, entry=entry)
        return Step("list", item, "not compared", "the source no longer has it", entry)


def _is_intact(found: Examined) -> bool:
    return found.entry is not None and found.held is not None and holds_the_same(found.entry, found.held)


def _is_leaving(item: Item, found: Examined) -> bool:
    """Whether the source no longer has the archive's version under this name."""
    return item.node is None or (found.held is not None and found.held.sha256 != found.sha256)


def _news_of(item: Item, node: Node) -> Action | None:
    """For a file whose content is the same on both sides."""
    assert item.entry is not None
    if not item.is_listed:
        return "adopted"
    return None if (item.entry.mtime_ns, item.entry.mode) == (node.mtime_ns, node.mode) else "updated"


def _likeliest_first(donors: Iterable[Item], item: Item) -> list[Item]:
    return sorted(donors, key=lambda donor: (donor.name != item.name, donor.folder is not item.folder))
