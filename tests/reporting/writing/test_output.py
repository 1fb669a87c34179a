import json
import re
from contextlib import suppress

import pytest

from bbobcons import InputError
from bbobcons.reporting.writing.output import MANIFEST, replacing
from tests.reporting.support import snapshot


def write(output, *names):
    with replacing(output) as draft:
        for name in names:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_text("ours")


def test_a_new_report_removes_its_own_stale_files_only(tmp_path):
    write(tmp_path, "index.html", "plots/2.svg", "plots/3.svg", "full/deep/page.html")
    (tmp_path / "plots/mine.svg").write_text("mine")
    write(tmp_path, "index.html", "plots/2.svg")
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert left == {MANIFEST, "index.html", "plots", "plots/2.svg", "plots/mine.svg"}


@pytest.mark.parametrize("name", ["index.html", "table.csv"])
def test_a_file_in_the_way_is_kept(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is not from a report"):
        write(tmp_path, "index.html", "table.csv")
    assert snapshot(tmp_path) == {tmp_path / name: b"mine"}


def test_a_failure_leaves_things_as_they_were(tmp_path):
    write(tmp_path / "old", "index.html")
    before = snapshot(tmp_path)
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt), replacing(tmp_path / name) as draft:
            (draft / "index.html").write_text("half")
            raise KeyboardInterrupt
    assert snapshot(tmp_path) == before


def test_a_forged_list_of_files_deletes_nothing_outside(tmp_path):
    mine = tmp_path / "mine"
    mine.touch()
    write(tmp_path / "report")
    with suppress(OSError):  # on Windows, links need a privilege
        (tmp_path / "report/up").symlink_to(tmp_path)
    (tmp_path / "report" / MANIFEST).write_text(json.dumps({"files": ["../mine", str(mine), "up/mine"]}))
    write(tmp_path / "report", "index.html")
    assert mine.exists()


def test_an_unwritable_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    for output in (tmp_path / "file", tmp_path / "file/below"):
        with pytest.raises(InputError, match=re.escape(f"cannot write the report to {output}")):
            write(output)
