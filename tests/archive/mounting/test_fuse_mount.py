"""Real programs on a real mount."""

import errno
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile

import sparsecodec
from corpus.signals import music
from tests.containers.builders import PNG
from tests.tools.libraries import flipped, overwrite_unseen, put, put_audio, run, snapshot
from tests.tools.mounts import mounted, need, wait_until
from tests.tools.streams import decoded

SAMPLES = music(44100 * 14, seed=1)
ARRAY = np.random.default_rng(0).integers(-99, 99, (30_000, 4)).cumsum(0).astype("i2")
NOBODY = 65534


def output_of(*command, **options):
    need(command[0])
    done = subprocess.run(list(map(str, command)), capture_output=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """The source. Its archive lies beside it, and has frames of 4 s, as `normal` does."""
    source = tmp_path_factory.mktemp("library") / "music"
    put_audio(source / "album" / "short.flac", 1, title="Short", artist="Wren")
    put(source / "album" / "cover.png", PNG)
    for name in "long.flac", "long.wav":
        soundfile.write(source / "album" / name, SAMPLES, 44100)
    np.save(source / "rows.npy", ARRAY)
    np.save(source / "columns.npy", np.asfortranarray(ARRAY))
    (source / "latest").symlink_to("album")
    (source / "album" / "cover.png").chmod(0o600)
    assert not sparsecodec.sync(source, source.with_name("archive"), "fast").failures
    return source


@pytest.fixture(scope="module")
def mount(library):
    with mounted(library.with_name("archive"), library.parent) as mount:
        yield mount


@pytest.fixture
def changing(synced):
    with mounted("archive", "here") as mount:
        yield mount


def test_listing_decodes_no_frame_and_tags_at_most_two(mount):
    before = mount.frames_decoded
    assert b"long.flac" in output_of("ls", "-lR", mount.path) and mount.frames_decoded == before
    for name in "long.flac", "long.wav":
        before = mount.frames_decoded
        assert mutagen.File(mount.path / "album" / name).info.length == 14
        assert mount.frames_decoded - before <= 2


def test_diff_and_rsync_find_the_source(mount, library):
    output_of("diff", "-r", "--no-dereference", library, mount.path)
    assert output_of("rsync", "-a", "--dry-run", "--itemize-changes", f"{mount.path}/", library) == b""
    output_of("rsync", "-a", f"{mount.path}/", "copy")
    assert snapshot("copy") == snapshot(library)


@pytest.mark.parametrize("name", ["long.flac", "long.wav"])
def test_ffmpeg_probes_and_seeks(mount, name):
    path = mount.path / "album" / name
    assert float(output_of("ffprobe", "-show_entries", "format=duration", "-of", "csv=p=0", path)) == 14
    second = output_of("ffmpeg", "-ss", "9", "-i", path, "-t", "1", "-f", "s16le", "-")
    assert second == SAMPLES[9 * 44100 : 10 * 44100].tobytes()


def test_numpy_maps_the_files(mount):
    mapped = np.memmap(mount.path / "album" / "long.wav", "<i2", "r", 44).reshape(-1, 2)
    assert np.array_equal(mapped[500_000:500_100], SAMPLES[500_000:500_100])
    for name in "rows.npy", "columns.npy":
        assert np.array_equal(np.load(mount.path / name, mmap_mode="r"), ARRAY)


def test_eight_readers_at_once(mount, library):
    names = [f"album/long.{extension}" for extension in ("flac", "wav")] * 4
    with ThreadPoolExecutor(8) as pool:
        assert all(
            pool.map(lambda name: (mount.path / name).read_bytes() == (library / name).read_bytes(), names)
        )


def test_mpd_scans_and_plays(mount, tmp_path_factory):
    need("mpd", "mpc")
    folder = tmp_path_factory.mktemp("mpd")
    settings = f"""
        music_directory "{mount.path}/album"
        db_file "{folder}/database"
        bind_to_address "{folder}/socket"
        zeroconf_enabled "no"
        audio_output {{
            type "null"
            name "nothing"
            sync "no"
        }}
    """
    (folder / "mpd.conf").write_text(settings)

    def mpc(*arguments):
        return output_of("mpc", "--host", folder / "socket", *arguments).decode()

    with (folder / "log").open("w") as log:
        server = subprocess.Popen(["mpd", "--no-daemon", "--stderr", folder / "mpd.conf"], stderr=log)
    try:
        wait_until(lambda: (folder / "socket").exists() or server.poll() is not None)
        mpc("update", "--wait")
        songs = mpc("listall", "--format", "%file% %time%[ %title%]").splitlines()
        assert sorted(songs) == ["long.flac 0:14", "long.wav 0:14", "short.flac  Short"]
        mpc("add", "/")
        mpc("play")
        wait_until(lambda: (folder / "log").read_text().count("player: played") == 3)
        assert "ERROR" not in mpc("status")
    finally:
        server.terminate()
        server.wait()


def test_it_is_read_only(mount):
    for change in (mount.path / "new").touch, (mount.path / "rows.npy").unlink:
        with pytest.raises(OSError) as raised:
            change()
        assert raised.value.errno == errno.EROFS


@pytest.mark.parametrize("options", [(), ("--allow-other",)])
def test_other_users(library, options):
    if os.geteuid():
        pytest.skip("only root can act as another user")

    def can_read(name):
        command = ["cat", f"mount/album/{name}"]
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        return subprocess.run(command, cwd="here", capture_output=True, **user).returncode == 0

    with mounted(library.with_name("archive"), "here", *options):
        Path("here").chmod(0o755)
        assert (can_read("short.flac"), can_read("cover.png")) == (bool(options), False)


def test_edits_and_syncs_show_without_a_new_mount(changing):
    path = changing.path / "album" / "1.flac"
    before = path.stat()
    assert mutagen.File(path)["title"] == ["One"]
    sparsecodec.tag_file("archive/album/1.spc", {"title": "New"})
    assert mutagen.File(path)["title"] == ["New"] and path.stat().st_mtime > before.st_mtime + 1
    assert not (changing.path / "new").exists()
    added = put_audio("music/new/3.wav", 3)
    sparsecodec.sync("music", "archive")
    assert (changing.path / "new" / "3.wav").read_bytes() == added
    with mounted("archive", "backup", "--original") as backup:
        assert snapshot(backup.path) == snapshot("music")


def test_an_open_file_keeps_its_version_while_a_longer_one_shows(changing):
    path = changing.path / "album" / "2.wav"
    old = path.read_bytes()
    with path.open("rb", buffering=0) as file:
        mapped = np.memmap(path, mode="r")
        sparsecodec.tag_file("archive/album/2.spc", {"comment": "long " * 3000})
        new = decoded("archive/album/2.spc", apply_tags=True)
        assert path.read_bytes() == new and path.stat().st_size == len(new)
        assert file.read() == mapped.tobytes() == old and file.seek(0, os.SEEK_END) == len(old)
        del mapped
    assert np.memmap(path, mode="r").tobytes() == new


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_shorter_version_or_a_removal_waits_for_the_open_file(changing, is_removed):
    path = changing.path / "album" / "2.wav"
    old = put_audio("music/album/2.wav", 5, rows=9000)
    sparsecodec.sync("music", "archive")
    mapped = np.memmap(path, mode="r")
    put_audio("music/album/2.wav", 6)
    if is_removed:
        Path("music/album/2.wav").unlink()
    sparsecodec.sync("music", "archive", prune=True)
    assert path.stat().st_size == len(old) and path.read_bytes() == mapped.tobytes() == old
    del mapped
    wait_until(lambda: snapshot(changing.path) == snapshot("music"))


def test_the_end_of_an_open_file_stays_while_others_ask_for_the_new_size(changing):
    path = changing.path / "album" / "2.wav"
    old = path.read_bytes()
    is_done = threading.Event()

    def ask():
        while not is_done.is_set():
            assert path.stat().st_size > len(old)

    with path.open("rb", buffering=0) as file, ThreadPoolExecutor(2) as pool:
        sparsecodec.tag_file("archive/album/2.spc", {"comment": "long " * 3000})
        askers = [pool.submit(ask) for _ in range(2)]
        try:
            assert all(os.pread(file.fileno(), 1 << 20, 0) == old for _ in range(5))
        finally:
            is_done.set()
    assert [asker.result() for asker in askers] == [None, None]


def test_damage_is_an_io_error_and_a_line(changing):
    overwrite_unseen("archive/album/1.spc", flipped(1000))
    with pytest.raises(OSError) as raised:
        (changing.path / "album" / "1.flac").read_bytes()
    assert raised.value.errno == errno.EIO and changing.said.count("spcodec: album/1.flac (") == 1
    assert (changing.path / "album" / "2.wav").read_bytes() == Path("music/album/2.wav").read_bytes()


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "fusermount3"])
def test_it_ends_cleanly(changing, ending):
    assert (changing.path / "album" / "1.flac").read_bytes()
    if ending == "fusermount3":
        wait_until(lambda: subprocess.run(["fusermount3", "-uq", changing.path]).returncode == 0)
    else:
        changing.process.send_signal(getattr(signal, ending))
    assert changing.process.wait(60) == 0 and list(changing.path.iterdir()) == []
    assert changing.said == f"archive is mounted on {changing.path}; Ctrl-C ends it\n"


@pytest.mark.parametrize(
    ("archive", "folder", "cause"),
    [
        ("absent", "empty", "absent: No such file"),
        ("archive/notes.txt", "empty", "notes.txt: Not a directory"),
        ("archive", "absent", "absent: No such file"),
        ("archive", "music", "music: it is not empty"),
        (".", "empty", "empty: it lies inside the archive"),
        ("archive", "empty", "pip install 'sparsecodec[mount]'`, and "),
    ],
)
@pytest.mark.skipif(os.name != "posix", reason="there is no mount without POSIX")
def test_what_prevents_a_mount_is_named(synced, monkeypatch, archive, folder, cause):
    monkeypatch.setitem(sys.modules, "mfusepy", None)
    Path("empty").mkdir()
    assert cause in run("mount", archive, folder, status=1)


@pytest.mark.skipif(sys.platform != "linux", reason="the package has this name on Linux")
def test_without_libfuse_the_error_says_what_to_install(synced):
    Path("empty").mkdir()
    environment = {**os.environ, "FUSE_LIBRARY_PATH": os.fspath(Path("absent.so").absolute())}
    command = [sys.executable, "-m", "spcodec", "mount", "archive", "empty"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "apt install fuse3" in done.stderr
