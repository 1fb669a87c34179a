"""What a sweep meets on Windows. The tests run on every system."""

import os
import tempfile
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import bbobcons
from bbobcons import system
from bbobcons.user_code.solver_code import read_solver
from tests.support import SMALL, WALK, WINDOWS, WINE, logs

pytestmark = pytest.mark.usefixtures("own_folder")


def test_a_file_is_replaced_once_its_reader_has_closed_it(monkeypatch):
    Path("old").write_text("old")
    Path("new").write_text("new")
    with open("old") as reader:
        monkeypatch.setattr(system.time, "sleep", lambda _: reader.close())
        system.replace(Path("new"), Path("old"))
        assert reader.closed == WINDOWS
    assert Path("old").read_text() == "new"


@pytest.mark.skipif(not WINDOWS, reason="only Windows refuses to replace an open file")
def test_a_file_that_stays_open_is_named_and_kept(monkeypatch):
    monkeypatch.setattr(system, "_PATIENCE_SECONDS", 0)
    Path("new").write_text("new")
    with open("walk.py"), pytest.raises(PermissionError, match=r"walk\.py is read-only or open"):
        system.replace(Path("new"), Path("walk.py"))
    assert Path("walk.py").read_text() == WALK


def test_a_folder_replaces_an_empty_folder_only():
    for path in map(Path, ["new/file", "full/other"]):
        path.parent.mkdir()
        path.touch()
    os.mkdir("empty")
    with pytest.raises(OSError):
        system.replace(Path("new"), Path("full"))
    system.replace(Path("new"), Path("empty"))
    assert (os.listdir("empty"), os.listdir("full")) == (["file"], ["other"])


@pytest.mark.skipif(WINE, reason="Wine 8 has no links to folders")
def test_a_linked_folder_shows_its_files_and_survives_the_removal_of_the_link():
    for name in ("inputs", "copy"):
        os.mkdir(name)
    Path("inputs/mesh").write_text("fine")
    system.link(Path("inputs").absolute(), Path("copy/inputs"))
    assert Path("copy/inputs/mesh").read_text() == "fine"
    system.remove_folder(Path("copy"))
    assert not Path("copy").exists() and Path("inputs/mesh").exists()


def test_a_solver_that_holds_a_path_is_the_same_on_both_systems():
    def fingerprint(path):
        return read_solver(lambda problem, rng: path.name, Path()).fingerprint

    assert fingerprint(PureWindowsPath("data\\a")) == fingerprint(PurePosixPath("data/a"))
    assert fingerprint(PureWindowsPath("data\\a")) != fingerprint(PurePosixPath("data/b"))


def test_spaces_accents_and_line_ends_change_nothing(monkeypatch):
    home = Path("José Ünal's 数据").absolute()
    (home / "Temp").mkdir(parents=True)
    (home / "mon solveur.py").write_text(WALK, newline="\r\n")
    bbobcons.run(solvers="walk.py:solve", output="plain", **SMALL)
    for name in ("TMPDIR", "TEMP", "TMP"):
        monkeypatch.setenv(name, str(home / "Temp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    bbobcons.run(solvers=f"{home}/mon solveur.py:solve", output=home / "résultats", **SMALL)
    assert logs(home / "résultats") == logs("plain")

    (home / "fusionné").mkdir()
    assert len(bbobcons.merge(home / "résultats", "plain", output=home / "fusionné").records) == 3
    texts = [*logs("plain").values(), *(path.read_bytes() for path in Path("plain").glob("*.json*"))]
    assert not any(b"\r" in text for text in texts)
