import errno
import io
import os
import shutil
import stat
from contextlib import closing
from pathlib import Path

import mutagen
import numpy as np
import pytest

import sparsecodec
from sparsecodec.archive.mounting import listings
from sparsecodec.archive.mounting.restored_tree import RestoredTree
from sparsecodec.archive.stored_folder import StoredFolder
from tests.tools import instruments
from tests.tools.libraries import audio_bytes, flipped, overwrite_unseen, put, put_audio, snapshot
from tests.tools.mounts import wait_until
from tests.tools.originals import decoded_frames
from tests.tools.streams import encoded

pytestmark = pytest.mark.skipif(os.name != "posix", reason="there is no mount without POSIX")


class Tree(RestoredTree):
    def __init__(self, archive="archive", **options):
        self.said = []
        super().__init__(Path(archive), self.said.append, **options)

    def read(self, path):
        with closing(self.open(path)) as file:
            assert file.status == self.stat(path)
            return file.read(0, 1 << 30)

    def walk(self, folder=""):
        for name, kind in self.list(folder).items():
            path = f"{folder}/{name}"
            yield path, kind
            if kind == stat.S_IFDIR:
                yield from self.walk(path)

    def snapshot(self):
        readers = {stat.S_IFREG: self.read, stat.S_IFLNK: self.read_link, stat.S_IFDIR: lambda path: None}
        return {path[1:]: readers[kind](path) for path, kind in self.walk()}

    def fails(self, path):
        with pytest.raises(OSError) as raised:
            self.read(path)
        return raised.value.errno


def sync():
    assert not sparsecodec.sync("music", "archive").failures


def test_it_shows_the_names_sizes_times_modes_and_bytes_of_the_source(synced):
    put_audio("music/album/1.wav", 3)
    put_audio("music/album/2.wav", 4)  # The old version is set aside.
    put("music/album/own.spc", b"a copy")
    put("music/.spcodec-catalogue", b"not ours")
    put(os.fsdecode(b"music/caf\xe9.txt"), b"")
    put("music/night.edf", instruments.sleep_study()[0])
    put("music/probe.npy", instruments.npy(np.asfortranarray(instruments.walk(900, 5))))
    Path("music/empty").mkdir(0o750)
    Path("music/latest").symlink_to("album")
    Path("music/album/1.flac").chmod(0o400)
    sync()
    tree = Tree()
    with decoded_frames() as frames:
        for path, kind in [("", stat.S_IFDIR), *tree.walk()]:
            shown, real = tree.stat(path), Path("music" + path).lstat()
            assert (shown.mode, shown.mtime_ns) == (real.st_mode, real.st_mtime_ns), path
            assert shown.size == real.st_size or kind == stat.S_IFDIR
    assert frames == [] and tree.snapshot() == snapshot("music") and tree.said == []
    assert tree.fails("/.spcodec-aside") == tree.fails("/album/1.spc") == tree.fails("/..") == errno.ENOENT


def test_a_plain_folder_with_sources_that_have_no_exact_bytes():
    flac = audio_bytes(".flac", 1)
    put("plain/a.spc", encoded(flac, "light"))
    put("plain/b.spc", encoded(flac, "light", audio_only=True))
    put("plain/b.wav", b"a copy")
    sparsecodec.write("plain/slow.spc", np.arange(50, dtype="i2"), 0.5, "light")
    shown = Tree("plain").snapshot()
    assert (shown.pop("a.flac"), shown.pop("b.wav")) == (flac, b"a copy")
    assert np.load(io.BytesIO(shown.pop("slow.npy"))).tolist() == list(range(50))
    [(name, wav)] = shown.items()
    assert name.startswith("b~") and name.endswith(".wav") and wav.startswith(b"RIFF")


def test_edits_are_applied_and_advance_the_time_unless_the_original_is_asked_for(synced):
    tree, backup = Tree(), Tree(apply_tags=False)
    before = tree.stat("/album/1.flac")
    seconds = [before.mtime_ns // 10**9]
    for title in "Two", "Six":
        sparsecodec.tag_file("archive/album/1.spc", {"title": title})
        assert mutagen.File(io.BytesIO(tree.read("/album/1.flac")))["title"] == [title]
        seconds.append(tree.stat("/album/1.flac").mtime_ns // 10**9)
    assert seconds[0] < int(Path("archive/album/1.spc").stat().st_ctime) - 60 < seconds[1] < seconds[2]
    assert backup.snapshot() == snapshot("music") and backup.stat("/album/1.flac")[:3] == before[:3]


def test_recompressing_or_copying_the_archive_changes_nothing_that_is_shown(synced):
    before = Tree().stat("/album/1.flac")
    sparsecodec.recompress_file("archive/album/1.spc", recovery=0)
    shutil.copytree("archive", "copy", copy_function=shutil.copyfile)
    assert Tree().stat("/album/1.flac")[:3] == Tree("copy").stat("/album/1.flac")[:3] == before[:3]


def test_an_open_file_keeps_its_version_and_a_sync_shows_at_once(synced):
    tree = Tree()
    old = Path("music/album/2.wav").read_bytes()
    with closing(tree.open("/album/2.wav")) as file:
        put_audio("music/album/2.wav", 7, rows=300)
        put_audio("music/new/3.flac", 3)
        sync()
        assert tree.snapshot() == snapshot("music") and file.read(0, 1 << 20) == old


@pytest.mark.parametrize(
    ("stored", "shown", "harm"),
    [
        ("1.spc", "1.flac", lambda path: overwrite_unseen(path, flipped(1000))),
        ("1.spc", "1.flac", lambda path: overwrite_unseen(path, flipped(12))),
        ("1.spc", "1.flac", lambda path: overwrite_unseen(path, lambda data: data[:500])),
        ("1.spc", "1.flac", Path.unlink),
        ("1.spc", "1.flac", lambda path: (path.unlink(), path.symlink_to("2.spc"))),
        ("cover.jpg", "cover.jpg", lambda path: overwrite_unseen(path, flipped(99))),
    ],
    ids=["frame", "header", "cut", "missing", "link", "copy"],
)
def test_damage_gives_an_error_and_one_line_and_the_rest_works(synced, stored, shown, harm):
    tree = Tree()
    assert tree.snapshot() == snapshot("music")
    harm(Path("archive/album", stored))
    assert tree.stat(f"/album/{shown}").size == Path("music/album", shown).stat().st_size
    assert [tree.fails(f"/album/{shown}") for _ in range(2)] == [errno.EIO] * 2
    [line] = tree.said
    assert line.startswith(f"album/{shown} (") and stored in line
    assert tree.read("/album/2.wav") == Path("music/album/2.wav").read_bytes()


def test_the_audio_does_not_depend_on_the_catalogue(synced):
    other = audio_bytes(".wav", 9, rows=900)
    put("archive/album/2.spc", encoded(other, "light"))
    tree = Tree()
    assert tree.read("/album/2.wav") == other and "what the catalogue says" in tree.said[0]
    Path("archive/album/.spcodec-catalogue").write_bytes(b"rot")
    assert tree.read("/album/1.flac") == Path("music/album/1.flac").read_bytes()
    assert "names are guessed" in tree.said[1]


def test_nothing_is_read_through_a_link(synced):
    shutil.copytree("archive/album", "outside")
    Path("archive/planted.spc").symlink_to("../outside/1.spc")
    tree = Tree()
    assert tree.list("/")["planted.spc"] == stat.S_IFLNK and tree.fails("/planted.spc") == errno.EIO
    assert tree.read("/album/1.flac")
    shutil.rmtree("archive/album")
    Path("archive/album").symlink_to("../outside")
    assert tree.fails("/album/1.flac") in (errno.ENOENT, errno.ENOTDIR)


def test_a_folder_is_read_once_while_it_does_not_change(synced, monkeypatch):
    monkeypatch.setattr(listings, "CLOCK_STEP_NS", 0)
    read, paths = StoredFolder.read, []
    monkeypatch.setattr(StoredFolder, "read", lambda path: paths.append(path.name) or read(path))
    tree = Tree()
    tree.snapshot(), tree.snapshot()
    assert paths == ["archive", "album"]
    put("archive/album/more.txt", b"by hand")
    assert tree.read("/album/more.txt") == b"by hand"


def test_frames_are_decoded_ahead_only_for_a_reader_that_goes_on():
    samples = np.zeros((400_000, 2), "i2")
    put("plain/a.spc", sparsecodec.compress(samples, 8000, "light", frame_seconds=10))  # 320 kB a frame
    tree = Tree("plain", threads=2)
    with decoded_frames() as frames, closing(tree.open("/a.wav")) as file:
        file.read(700_000, 65536)
        assert frames == [160_000]
        for offset in range(0, 400_000, 40_000):
            file.read(offset, 40_000)
        for offset in range(400_000, 680_000, 40_000):
            file.read(offset, 40_000)
        wait_until(lambda: 240_000 in frames)
        assert len(frames) == len(set(frames))
