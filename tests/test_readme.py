"""The README's examples run as they stand, and the manual's links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bbobcons
from bbobcons.solvers import CATALOG
from experiments.tutorials import PAPER, with_real_output
from tests.support import SMALL, run_notebook

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def example(heading):
    return re.search(rf"(?s)## {heading}\n.*?```python\n(.*?)```", README)[1]


def test_the_minimize_example_prints_what_it_says(capsys):
    exec(source := example("Solve your problem"), {})
    assert source.endswith(f"# {capsys.readouterr().out}")


@pytest.mark.usefixtures("own_folder")
def test_the_first_solver_calls_f_once_a_point_and_beats_random_search():
    Path("mine.py").write_text(source := example("Benchmark your solver"))
    exec(source, names := {})
    points = []
    problem = bbobcons.Problem(
        lambda x: points.append(tuple(x)) or x @ x, None, *np.outer([1, -5, 5], [1.0, 1]), 10**6
    )
    names["solve"](problem, np.random.default_rng(1))
    assert len(set(points)) == len(points) > 100

    records = bbobcons.run(
        solvers=["mine.py:solve", "random-search"],
        **SMALL | {"functions": 1, "instances": "1-9", "budget": 200},
    ).records
    errors = {
        solver: np.median([r.error for r in records if r.solver == solver])
        for solver in ("solve", "random-search")
    }
    assert errors["solve"] < errors["random-search"]


@pytest.mark.usefixtures("own_folder")
def test_the_paper_tutorial_writes_every_file_that_it_names():
    page = PAPER.read_text(encoding="utf-8")
    printed = with_real_output(page.replace("--instances 1-5", "--functions 1 --instances 1-2"))
    assert re.search(r"\nsimple_es +0\.\d+ +0\.\d+\ncma-al .*\nslsqp .*\n\(trials\) +2 +2\n", printed)
    named = set(re.findall(r"report/[\w/-]+\.\w+", page))
    assert len(named) > 5 and not [name for name in named if not Path(name).is_file()]


@pytest.mark.usefixtures("own_folder")
def test_ten_lines_lead_from_own_problems_to_the_page():
    source = example("Benchmark on your problems")
    assert len(source.splitlines()) <= 10
    subprocess.run([sys.executable, "-c", source], check=True, capture_output=True)
    page = Path("report/index.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("bowl", "slope", "hybrid", "slsqp"))
    assert set(bbobcons.load("results/own")["function"]) == {"bowl", "slope"}


@pytest.mark.usefixtures("own_folder")
def test_they_do_so_in_a_notebook_where_tracebacks_show_the_cell(tmp_path):
    cells = [
        example("Benchmark on your problems"),
        "def mine(problem, rng):\n    problem.f(problem.x0) + 'this line'",
        "bbobcons.run(solvers=mine, suite=problems, instances=1, output='faulty');",
    ]
    cells = run_notebook(cells, tmp_path)
    shown = cells[0].outputs[-1].data["text/html"]
    assert "<img" in shown and "<table" in shown and Path("report/index.html").exists()
    printed = "".join(output.text for output in cells[2].outputs)
    assert "problem.f(problem.x0) + 'this line'" in printed and "retry_failed=True" in printed


def test_it_counts_the_solvers():
    assert f"{len(CATALOG)} solvers" in README


@pytest.mark.parametrize("page", [ROOT / "README.md", *ROOT.glob("docs/**/*.md")], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
