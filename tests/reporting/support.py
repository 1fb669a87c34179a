"""Data written by plain cocoex, and stock cocopp to check our figures against."""

import contextlib
import csv
import html
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cocoex
import matplotlib
import numpy as np
import pytest

from bbobcons.cli import main
from bbobcons.reporting.reading.algorithms import Algorithm, LoggedTrial

ARCHIVES = [
    "",
    *(f"bbob{end}" for end in ["", "-noisy", "-biobj", "-largescale", "-mixint", "-constrained", "-boxed"]),
]
MARKUP = "<b>x</b> & $y_1</script><img src=x>"
NO_NETWORK = """
import os, sys
sys.addaudithook(lambda event, _: event in ("socket.connect", "socket.getaddrinfo") and os._exit(99))
"""
OWN_CACHE = """
import platformdirs
platformdirs.user_cache_dir = lambda name: os.path.join(os.path.dirname(__file__), name)
"""
QUICK_EXIT = "import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)"


def cli(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as stop,
    ):
        main(list(map(str, arguments)))
    return SimpleNamespace(exit_code=stop.value.code, stdout=stdout.getvalue(), stderr=stderr.getvalue())


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def contents(algorithm):
    return {
        cell: [(t.instance, t.improvements.tolist(), t.progress.tolist()) for t in trials]
        for cell, trials in algorithm.cells.items()
    }


def table(report, name):
    with open(report / "tables" / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def text_of(report):
    """What the page says without its scripts."""
    page = (report / "index.html").read_text(encoding="utf-8").partition("<script")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def made_up(label, hits, spent=1000, **fields):
    """In 2-D, `hits[function]` has for each instance the f calls that reach every target, or None."""

    def trial(instance, hit):
        rows = np.array([(1, 0, 1e3), (hit, 0, 0.0) if hit else (spent, 0, 1e3)])
        return LoggedTrial(instance, rows, rows)

    cells = {(2, f): [trial(*pair) for pair in enumerate(own, 1)] for f, own in hits.items()}
    return Algorithm(label, Path(label), cells, [], **fields)


def plain_cocoex(
    folder,
    functions="1,2,13",
    dimensions="2",
    instances="1-4",
    seed=1,
    suite="bbob-constrained",
    shrink=0.9,
    before_the_end=lambda problem: None,
):
    """Log a (1+1)-ES whose trials differ in length and in success."""
    rng = np.random.default_rng(seed)
    folder.parent.mkdir(parents=True, exist_ok=True)
    problems = cocoex.Suite(
        suite, f"instances: {instances}", f"dimensions: {dimensions} function_indices: {functions}"
    )
    with contextlib.chdir(folder.parent):
        observer = cocoex.Observer(suite, f"outer_folder: . result_folder: logged algorithm_name: ES{seed}")
        for problem in problems:
            problem.observe_with(observer)
            x, step = problem.initial_solution, 1.0
            best = problem(x)
            for _ in range(rng.integers(100, 600)):
                y = x + step * rng.normal(size=len(x))
                if problem.number_of_constraints and (problem.constraint(y) > 0).any():
                    continue
                value = problem(y)
                x, best, step = (y, value, step * 1.5) if value < best else (x, best, step * shrink)
            before_the_end(problem)
            problem(x)
            problem.free()
    return (folder.parent / "logged").rename(folder)


def stock_python(home, *arguments):
    """Run Python where an unpatched cocopp finds its lists of archives, and any network request is fatal."""
    for name in ARCHIVES:
        folder = home / "cocopp" / "das" / "da" / name
        folder.mkdir(parents=True, exist_ok=True)
        url = f"https://numbbo.github.io/data-archive/data-archive/{name}".rstrip("/")
        if not (folder / "coco_archive_definition.txt").exists():
            (folder / "coco_archive_definition.txt").write_text(repr([("_url_", url)]))
    (home / "sitecustomize.py").write_text(NO_NETWORK + OWN_CACHE + QUICK_EXIT)
    changes = {
        "PYTHONPATH": str(home),
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
    }
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=home,
        env=os.environ | changes,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def ask_cocopp(home, folder, *constraint_costs):
    """What stock cocopp computes from a folder, for each weight of g."""
    stock_python(home, Path(__file__).with_name("cocopp_oracle.py"), folder, *constraint_costs)
    return json.loads((home / "answers.json").read_text())
