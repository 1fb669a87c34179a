"""Write the copy of the data that cocopp reads.

cocopp never sees the input: it would load pickles from it, write beside it, merge hidden folders, put folder
names into HTML unescaped and miss failed trials. The copy holds numbers only, on the compared functions.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bbobcons.problem import Array
from bbobcons.reporting.reading.algorithms import ALL_TARGETS, Algorithm, Cell, LoggedTrial
from bbobcons.reporting.reading.wording import distinct_names
from bbobcons.suites import COCO


def plain_names(labels: Sequence[str]) -> list[str]:
    """Distinct folder names, close to the labels, that pass through cocopp, HTML and LaTeX unchanged."""
    plain = (re.sub(r"[^A-Za-z0-9+]+", "-", label).strip("-")[:40] or "solver" for label in labels)
    # cocopp deletes these words from names.
    return distinct_names(
        re.sub("data|Data|DATA", "dAta", p).replace("noiseless", "noiseLess") for p in plain
    )


def full_report_names(algorithms: Sequence[Algorithm]) -> list[str]:
    """Add the flaws to each solver's name, which is the only text that reaches all of cocopp's tables."""
    flaws = f"-{plain_names([algorithms[0].flaws])[0]}" if algorithms[0].flaws else ""
    return [name + flaws for name in plain_names([algorithm.label for algorithm in algorithms])]


def stage(
    algorithm: Algorithm, cells: Sequence[Cell], folder: Path, constraint_cost: float, *, complete: bool
) -> None:
    """Unless `complete`, write only the rows that an ECDF needs: cocopp reads slowly."""
    folder.mkdir(parents=True)
    for dimension, function in cells:
        trials = algorithm.cells[dimension, function]
        name = f"f{function}_DIM{dimension}"
        logs = [_logs(trial, constraint_cost, complete) for trial in trials]
        for suffix, blocks in zip((".dat", ".tdat"), zip(*logs, strict=True), strict=True):
            (folder / name).with_suffix(suffix).write_text("".join(map(_block, blocks)))
        runs = (
            f"{trial.instance}:{progress[-1, 0]:.0f}|{progress[-1, 2]:.1e}"
            for trial, (_, progress) in zip(trials, logs, strict=True)
        )
        (folder / f"{name}.info").write_text(
            f"suite = '{COCO}', funcId = {function}, DIM = {dimension}, Precision = 1.000e-08, "
            f"algId = '{folder.name}', data_format = 'bbob-new2'\n%\n{name}.dat, {', '.join(runs)}\n"
        )


def _logs(trial: LoggedTrial, constraint_cost: float, complete: bool) -> tuple[Array, Array]:
    improvements, progress = trial.improvements, trial.progress.copy()
    progress[-1, :2] = trial.spent_at(constraint_cost)
    if complete:
        return improvements, progress
    reached = np.searchsorted(-ALL_TARGETS, -improvements[:, 2], side="right")
    return improvements[np.diff(reached, prepend=-1) > 0], progress[-1:]


def _block(rows: Array) -> str:
    return "%\n" + "".join(f"{f:.0f} {g:.0f} {value!r}\n" for f, g, value in rows.tolist())
