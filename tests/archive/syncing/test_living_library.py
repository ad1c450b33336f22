"""Random changes to a library and its archive, and runs that are killed. No synced version may get lost."""

import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import sparsecodec
from tests.tools.libraries import audio_bytes, put, restored, run, set_aside_versions, snapshot

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="a run is killed in a forked child")

FOLDERS = st.sampled_from(["", "a/", "a/b/", "c.spc/"])
NAMES = st.sampled_from(["t.wav", "t.flac", "t.wav.flac", "c.wav", "t.spc", "a", ".spcodec-catalogue"])
PICKS = st.integers(0, 99)
_CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.symlink", "os.link", "os.utime"}
EXAMPLES = int(os.environ.get("SPARSECODEC_LIBRARY_EXAMPLES", "12"))


def sync_and_die(changes_before_death, **options):
    """Returns whether it died, which it does without any clearing up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 9)
        return status == 9
    left = [changes_before_death]

    def count_down(event, arguments):
        if event in _CHANGES or (event == "open" and arguments[2] & os.O_APPEND):
            left[0] -= 1
            if left[0] < 0:
                os._exit(9)

    try:
        sys.addaudithook(count_down)
        sparsecodec.sync("music", "archive", "light", threads=1, **options)
        os._exit(0)
    finally:
        os._exit(1)


def contents(snapshot):
    return {data for data in snapshot.values() if data is not None}


class LivingLibrary(RuleBasedStateMachine):
    """`versions` are the contents that a run has reported as archived."""

    def __init__(self):
        super().__init__()
        self.home = Path.cwd()
        self.folder = tempfile.mkdtemp(dir=self.home)
        os.chdir(self.folder)
        Path("music").mkdir()
        self.versions = set()
        self.recipes = {}  # the extension and seed of each audio file's bytes
        self.serial = 0

    def teardown(self):
        os.chdir(self.home)
        shutil.rmtree(self.folder)

    def files(self):
        return sorted(name for name, data in snapshot("music").items() if isinstance(data, bytes))

    def pick(self, number):
        files = self.files()
        return Path("music", files[number % len(files)])

    def cleared(self, name):
        """The path, with all that was in its way deleted."""
        path = Path("music", name)
        for parent in reversed(path.parents):
            if parent.is_symlink() or parent.is_file():
                parent.unlink()
        if path.is_symlink():
            path.unlink()
        elif path.is_dir():
            shutil.rmtree(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, path, recipe=None):
        self.serial += 1
        if path.suffix not in (".wav", ".flac"):
            put(path, b"text %d\n" % self.serial)
            return
        recipe = recipe or (path.suffix, self.serial)
        self.recipes[put(path, audio_bytes(*recipe, rows=200, title=f"take {self.serial}"))] = recipe

    @initialize()
    def start(self):
        for name in ("a/t.flac", "a/c.wav", "a/t.spc"):
            self.write(self.cleared(name))
        self.sync(False)

    @rule(folder=FOLDERS, name=NAMES)
    def add_or_replace(self, folder, name):
        self.write(self.cleared(folder + name))

    @rule(folder=FOLDERS, name=st.sampled_from(["a", "b"]))
    def add_link(self, folder, name):
        path = self.cleared(folder + name)
        path.unlink(missing_ok=True)
        path.symlink_to(self.home)

    @precondition(lambda self: self.files())
    @rule(number=PICKS)
    def retag(self, number):
        path = self.pick(number)
        self.write(path, self.recipes.get(path.read_bytes()))

    @precondition(lambda self: self.files())
    @rule(number=PICKS, folder=FOLDERS, stem=st.sampled_from(["t", "u"]))
    def move(self, number, folder, stem):
        path = self.pick(number)
        path.rename("moving")
        Path("moving").replace(self.cleared(folder + stem + path.suffix))

    @precondition(lambda self: Path("music/a").is_dir() and not Path("music/z").exists())
    @rule()
    def rename_folder(self):
        Path("music/a").rename("music/z")

    @precondition(lambda self: self.files())
    @rule(number=PICKS)
    def delete(self, number):
        self.pick(number).unlink()

    @rule(number=PICKS, harm=st.sampled_from(["delete", "garble"]))
    def harm_a_catalogue(self, number, harm):
        paths = sorted(
            path for path in Path("archive").rglob(".spcodec-catalogue") if "aside" not in str(path)
        )
        if paths and harm == "delete":
            paths[number % len(paths)].unlink()
        elif paths:
            data = bytearray(paths[number % len(paths)].read_bytes())
            data[number * len(data) // 100] ^= 1
            paths[number % len(paths)].write_bytes(data)

    @rule(number=PICKS, harm=st.sampled_from(["delete", "tag", "recompress"]))
    def change_a_stream(self, number, harm):
        self.sync(False)
        current = {
            sparsecodec.info(path).sha256: path
            for path in sorted(Path("archive").rglob("*.spc"))
            if path.is_file() and "aside" not in str(path)
        }
        if not current:
            return
        path = list(current.values())[number % len(current)]
        if harm == "tag":
            sparsecodec.tag_file(path, {"genre": f"kind {number}"})
        elif harm == "recompress":
            sparsecodec.recompress_file(path, recovery=number % 7)
        else:
            sparsecodec.decode_file(path, "lost", overwrite=True)
            if Path("lost").read_bytes() in contents(snapshot("music")) and len(self.holders(path)) == 1:
                path.unlink()
        self.sync(False)

    def holders(self, path):
        """The streams in the archive proper that have the audio of `path`."""
        streams = (
            each for each in Path("archive").rglob("*.spc") if each.is_file() and "aside" not in str(each)
        )
        return [each for each in streams if sparsecodec.info(each).pcm_md5 == sparsecodec.info(path).pcm_md5]

    @rule(changes=st.integers(0, 60), prune=st.booleans())
    def sync_is_killed(self, changes, prune):
        sync_and_die(changes, prune=prune, force=True)
        self.check_that_no_version_is_lost(None)

    @rule(prune=st.booleans())
    def sync(self, prune):
        assert sparsecodec.sync("music", "archive", "light", prune=prune, force=True).failures == ()
        source, back = snapshot("music"), restored("archive")
        assert back == source if prune else source.items() <= back.items()
        self.versions |= contents(source)
        self.check_that_no_version_is_lost(0)
        run("test", "--quick", "archive")
        assert sparsecodec.sync("music", "archive").changes == ()
        assert not [
            path
            for path in Path("archive").rglob(".spcodec-*.*")
            if path.suffix in (".new", ".part") and "aside" not in str(path)
        ]

    def check_that_no_version_is_lost(self, status):
        aside = {data for _, data in set_aside_versions("archive", status)}
        assert self.versions <= contents(restored("archive", status)) | aside
        for back in Path().glob("back*"):
            shutil.rmtree(back)


def test_no_version_is_lost():
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=14,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(24)(LivingLibrary), settings=options)


def test_a_kill_at_every_change_leaves_an_archive_that_the_next_run_completes():
    library = LivingLibrary()
    library.start()
    sparsecodec.tag_file("archive/a/t.spc", {"genre": "Folk"})
    library.rename_folder()
    library.retag(1)
    library.add_or_replace("", "a")
    shutil.copytree("archive", "before")
    for changes in range(1000):
        has_died = sync_and_die(changes)
        library.sync(False)
        assert not Path("archive/a").is_dir()
        assert sparsecodec.info("archive/z/t.spc").tags["genre"] == "Folk"
        if not has_died:
            break
        shutil.rmtree("archive")
        shutil.copytree("before", "archive")
    assert 20 < changes < 999
    library.teardown()
