import io
import re
import shutil
import tarfile
import zipfile

import pytest

from bbobcons import InputError
from bbobcons.reporting.reading import unpack
from tests.reporting.support import contents, plain_cocoex, snapshot


@pytest.mark.parametrize("kind", ["gztar", "zip"])
def test_packed_data_reads_like_its_folder(kind, copy, read):
    packed = shutil.make_archive(copy.parent / "my data", kind, copy.parent, copy.name)
    before = snapshot(copy.parent)
    unpacked, folder = read(packed, copy)
    assert (unpacked.label, folder.label) == ("my data", "first")
    assert contents(unpacked) == contents(folder)
    assert sum(map(len, folder.cells.values())) == 3 * 2 * 4
    assert snapshot(copy.parent) == before


def test_windows_files_read_the_same(copy, plain, read):
    for path in (path for path in copy.rglob("*") if path.is_file()):
        text = path.read_bytes().replace(b"\n", b"\r\n").replace(b"/bbobexp", b"\\bbobexp")
        path.write_bytes(b"\xef\xbb\xbf" + text)
    assert contents(read(copy)[0]) == contents(read(plain / "first")[0])


def test_hidden_folders_are_not_merged(copy, plain, read):
    shutil.copytree(plain / "second", copy / ".extracted_second")
    (copy / "._bbobexp_f1.info").write_bytes(b"\0\5\26\7")
    assert [contents(found) for found in read(copy)] == [contents(read(plain / "first")[0])]


def test_rivals_in_one_folder_are_kept_apart_and_batches_joined(plain, copy, read):
    assert [algorithm.label for algorithm in read(plain)] == ["ES1", "ES2"]
    plain_cocoex(copy / "batch", functions="1", instances="5", seed=3)
    (joined,) = read(copy)
    assert [trial.instance for trial in joined.cells[2, 1]] == [1, 2, 3, 4, 5]
    assert "ES1, ES3" in joined.notes[0]


def test_repeated_instances_are_pointed_out(plain, copy, read):
    shutil.copytree(plain / "first", copy / "again")
    assert "24 trials repeat an instance" in read(copy)[0].notes[0]


def test_result_folders_their_solvers_and_foreign_data_mix(results, plain, read, tmp_path):
    packed = shutil.make_archive(tmp_path / "sweep", "gztar", results.path)
    found = read(results, results.path / "ray-es", plain / "first")
    assert [algorithm.label for algorithm in found] == ["ray-es", "solve", "first"]
    (single,) = read(results.path / "solve")
    assert {incident.status for incident in single.incidents} == {"failed", "skipped"}
    assert [a.label for a in read(results.path / "solve", packed)] == ["solve", "ray-es"]


def test_a_killed_sweep_is_read_from_its_journal(results, read, tmp_path):
    killed = shutil.copytree(results.path, tmp_path / "killed")
    shutil.rmtree(killed / "ray-es")
    before = snapshot(killed)
    assert contents(read(killed / "ray-es")[0]) == contents(read(results)[0])
    assert snapshot(killed) == before


def test_other_input_is_refused_by_name(read, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").touch()
    (tmp_path / "empty.tgz").touch()
    plain_cocoex(tmp_path / "bbob", functions="1", instances="1", suite="bbob")
    shutil.make_archive(tmp_path / "bbob", "zip", tmp_path / "bbob")
    for name, cause in {
        "empty": " holds no results",
        "notes.txt": " is not a folder",
        "empty.tgz": " is empty",
        "COBYLA": " does not exist",  # cocopp would search its archive for it
        "bbob.zip": r".bbobexp_f1\.info holds data of the suite 'bbob'",
    }.items():
        with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path / name))}{cause}"):
            read(tmp_path / name)


@pytest.mark.parametrize(("kind", "kept"), [("gztar", 5000), ("gztar", -4), ("zip", 5000), ("tar", 1536)])
def test_a_cut_archive_is_refused(kind, kept, copy, read):
    packed = copy.parent / shutil.make_archive(copy, kind, copy)
    packed.write_bytes(packed.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"^{re.escape(str(packed))} is truncated"):
        read(packed)


@pytest.mark.parametrize("name", ["../out.info", "a/../../out.info", "..\\out.info", "{root}/out.info"])
def test_members_cannot_land_outside(name, tmp_path):
    name = name.format(root=tmp_path)
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as tar, zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        tar.addfile(tarfile.TarInfo(name), io.BytesIO())
        zipped.writestr(name, "")
    for packed in ("a.tgz", "a.zip"):
        with pytest.raises(InputError, match="points outside"):
            unpack.unpack(tmp_path / packed, tmp_path / "inside")
    assert not list(tmp_path.rglob("*.info"))


def test_links_are_not_followed(tmp_path):
    link = tarfile.TarInfo("up")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as tar:
        tar.addfile(link)
        tar.addfile(tarfile.TarInfo("up/out.info"), io.BytesIO())
    unpack.unpack(tmp_path / "a.tgz", tmp_path / "inside")
    assert list(tmp_path.rglob("*.info")) == [tmp_path / "inside/up/out.info"]


def test_the_unpacked_size_is_limited(copy, read, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="holds more than"):
        read(shutil.make_archive(copy, "zip", copy))
