import tarfile
from pathlib import Path

import numpy as np

import bbobcons
from bbobcons.reporting.pack import _gaps
from bbobcons.reporting.reading.algorithms import Algorithm, LoggedTrial
from tests.reporting.support import ask_cocopp, cli


def test_stock_cocopp_reads_the_packed_file(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli("pack", results.path / "solve")
    assert run.exit_code == 0
    assert run.stdout.splitlines() == [
        "A complete experiment still lacks:",
        "  - 15 of the 15 instances of f2-12, 14-54 in 2-D, 3-D; f1-54 in 5-D, 10-D, 20-D, 40-D",
        "  - 13 of the 15 instances of f1, 13 in 2-D, 3-D",
        "  - 4 trials that failed and are packed as unsolved: f1, 13 in 3-D",
        "  - what the solver skipped, which cocopp counts as unsolved: f2 in 2-D, 3-D",
        str(tmp_path / "solve.tgz"),
    ]
    (answer,) = ask_cocopp(tmp_path, tmp_path / "solve.tgz", 1)
    assert {name: cell["spent"] for name, cell in answer["cells"].items()} == {
        f"{n} {f}": [200 * n] * 2 for n in (2, 3) for f in (1, 13)
    }
    assert bbobcons.load("solve.tgz")["failed"].sum() == 4 * 41


def test_the_file_holds_one_folder_of_logs_and_is_reproducible(copy, tmp_path):
    logs = {
        f"ES_Doe/{p.relative_to(copy).as_posix()}": p.read_bytes() for p in copy.rglob("*") if p.is_file()
    }
    (copy / "private.pickle").touch()
    packed = tmp_path / "ES_Doe.tgz"
    cli("pack", copy, "-o", packed)
    with tarfile.open(packed) as tar:
        assert {member.name: tar.extractfile(member).read() for member in tar} == logs
    first = packed.read_bytes()
    assert "add --overwrite" in cli("pack", copy, "-o", packed).stderr
    (copy / "bbobexp_f1.info").touch()
    assert cli("pack", copy, "-o", packed, "--overwrite").exit_code == 0
    assert packed.read_bytes() == first


def test_it_takes_one_solver_and_a_tgz_name(results, tmp_path):
    assert "several solvers (ray-es, solve)" in cli("pack", results.path, "-o", tmp_path / "a.tgz").stderr
    assert "end it with .tgz" in cli("pack", results.path / "ray-es", "-o", tmp_path / "a.zip").stderr
    assert not list(tmp_path.iterdir())


def test_a_complete_experiment_lacks_nothing():
    rows = np.array([[1, 1, 5.0]])
    trials = [LoggedTrial(instance, rows, rows) for instance in range(1, 16)]
    cells = {(n, f): trials for n in (2, 3, 5, 10, 20, 40) for f in range(1, 55)}
    assert _gaps(Algorithm("a", Path(), cells, [])) == []
    cells[40, 54] = [*trials[1:], trials[1]]
    assert _gaps(Algorithm("a", Path(), cells, [])) == ["1 of the 15 instances of f54 in 40-D"]
