import html
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bbobcons.reporting.writing.staging import plain_names
from tests.reporting.support import NO_NETWORK, cli, plain_cocoex, snapshot, text_of
from tests.support import WINDOWS

TAG = "&b;" if WINDOWS else "<b>"  # markup that a folder's name may hold


class Trap:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_a_report_is_offline_and_leaves_its_input_alone(results, copy, tmp_path, monkeypatch):
    inputs = tmp_path / "in put é %s"
    inputs.mkdir()
    (copy / "ppdata.pickle").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    packed = Path(shutil.make_archive(inputs / "my data", "gztar", copy))
    shutil.copy(copy / "ppdata.pickle", f"{packed}.pickle")
    folder = shutil.move(copy, inputs / f"{TAG}x & $y_1$")
    (tmp_path / "sitecustomize.py").write_text(NO_NETWORK)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    before = snapshot(inputs), snapshot(results.path)
    output = tmp_path / "re port é %s"

    run = cli("report", results.path, packed, folder, "--output", output)

    assert (run.exit_code, run.stdout) == (0, f"{output / 'index.html'}\n")
    assert "solve skipped f2 in 2-D, 3-D, and is ranked only on the common part" in run.stderr
    assert (snapshot(inputs), snapshot(results.path)) == before
    assert not (tmp_path / "sprung").exists()
    plots = sorted(path.name for path in (output / "plots").iterdir())
    assert plots == ["ecdf-02D.pdf", "ecdf-02D.svg", "ecdf-03D.pdf", "ecdf-03D.svg"]
    svg = (output / "plots/ecdf-02D.svg").read_text()  # matplotlib repeats each text in a comment
    for text in ("ray-es", "my data", html.escape(folder.name), "bbob-constrained f1-2, 13 in 2-D"):
        assert f"<!-- {text} -->" in svg
    common = (output / "common/plots/ecdf-02D.svg").read_text()
    assert "<!-- solve -->" not in svg and "<!-- solve -->" in common and "f1, 13 in 2-D" in common
    assert "All 4 solvers on their common part Only f1, 13 in 2-D, 3-D" in text_of(output)


def test_bad_input_is_one_line_and_makes_no_folder(tmp_path):
    run = cli("report", tmp_path / "reslts", "--output", tmp_path / "out")
    assert run.exit_code != 0
    assert run.stderr.count("\n") == 1 and "reslts does not exist" in run.stderr
    assert not (tmp_path / "out").exists()


def test_cocopp_is_not_imported_in_our_process():
    code = "import sys, bbobcons.reporting.build; sys.exit('cocopp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", NO_NETWORK + code]).returncode == 0


def test_names_for_cocopp_are_plain_and_distinct():
    labels = ["<b>x</b> & $y_1", "cobyla", "COBYLA", "my_data.tgz", "進化", "-o"]
    assert plain_names(labels) == ["b-x-b-y-1", "cobyla", "COBYLA-2", "my-dAta-tgz", "solver", "o"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "nothing to report"),
        (["x", "--constraint-cost", "-1"], "--constraint-cost is '-1'"),
        (["x", "--constraint-cost", "nan"], "--constraint-cost is 'nan'"),
        (["x", "--accuracy", "1e-3,2"], "--accuracy is '2'"),
        (["x", "--archive-dir", "y"], "add --archive"),
        (
            ["--archive", "all", "--archive-dir", "y", "--reference", "no.csv"],
            "cannot read the reference no.csv",
        ),
    ],
)
def test_bad_options(arguments, cause, tmp_path):
    run = cli("report", *arguments, "-o", tmp_path)
    assert run.exit_code == 2 and cause in run.stderr


def test_the_full_report_is_linked_weighed_and_replaced(tmp_path):
    first = plain_cocoex(tmp_path / f"{TAG}data", functions="1", instances="1-2")
    second = plain_cocoex(tmp_path / "other", functions="1", instances="1-2", seed=2)
    for info in tmp_path.glob("*/*.info"):
        info.write_text(info.read_text().replace("settings = ''", "settings = 'flaws: digits=6'"))
    (first / "ppdata.pickle").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    output = tmp_path / "my report"
    run = cli("report", first, second, "--full", "--constraint-cost", 0, "-o", output)
    assert run.exit_code == 0 and "ECDF graphs per function" in run.stderr
    assert 'href="full/index.html"' in (output / "index.html").read_text(encoding="utf-8")
    assert (output / "full/index.html").is_file() and not (tmp_path / "sprung").exists()
    plots = list((output / "full").rglob("*.svg"))
    assert plots and all("(f+0g)-evals; with flaws: digits=6" in plot.read_text() for plot in plots)
    for page in (*output.glob("full/**/*.html"), *output.glob("full/**/*.tex")):
        assert b"With flaws: digits=6" in page.read_bytes()
    (table,) = output.glob("full/*/pptables.html")
    assert "b-dAta-digits-6" in table.read_text() and first.name not in table.read_text()

    assert cli("report", first, "-o", output).exit_code == 0
    assert not (output / "full").exists()
