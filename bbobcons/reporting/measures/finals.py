"""Where the trials ended, and the CPU time that they took: the figures of a paper's usual tables."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbobcons.reporting.measures.comparison import Comparison
from bbobcons.reporting.reading.algorithms import Algorithm, LoggedTrial
from bbobcons.reporting.reading.wording import listed


class Finals(NamedTuple):
    """One algorithm on one problem. NaN stands for a figure that the data does not hold."""

    best: float  # of the final values, and inf if no trial has one
    median: float  # trials without a value rank last in the median, and are left out of the other figures
    mean: float
    std: float
    worst: float
    feasible_share: float
    mean_violation: float
    success_share: float


def finals(trials: Sequence[LoggedTrial], success_target: float) -> Finals:
    values = np.array([trial.final_value for trial in trials])
    found = values[np.isfinite(values)]
    with np.errstate(over="ignore", invalid="ignore"):  # for values near the largest float
        return Finals(
            best=values.min(),
            median=float(np.median(values)),
            mean=found.mean() if found.size else math.inf,
            std=found.std(ddof=1) if found.size > 1 else math.nan,
            worst=found.max() if found.size else math.inf,
            feasible_share=sum(trial.feasible for trial in trials) / len(trials),
            mean_violation=sum(trial.violation for trial in trials) / len(trials),
            success_share=sum(trial.final_error <= success_target for trial in trials) / len(trials),
        )


def seconds_per_evaluation(comparison: Comparison, algorithm: Algorithm) -> dict[int, float]:
    """By dimension: the CPU time of the trials that have one, over their f + g calls."""
    seconds = {}
    for n, functions in comparison.functions.items():
        timed = [t for f in functions for t in algorithm.cells[n, f] if not math.isnan(t.seconds_per_call)]
        calls = np.array([trial.spent.sum() for trial in timed])
        seconds[n] = calls @ [t.seconds_per_call for t in timed] / calls.sum() if calls.any() else math.nan
    return seconds


def blanks(comparison: Comparison) -> Iterator[str]:
    """Why the tables of final values and CPU time lack some figures."""
    cells = comparison.cells
    done = {a.label: [t for c in cells for t in a.cells[c] if not t.failed] for a in comparison.algorithms}
    lacking = {
        "seconds_per_call": "The CPU time of {} is not in the data.",
        "feasible": "The logs of {} do not show whether each trial was feasible, so some shares are blank.",
        "violation": "The data of {} lacks the violation of some trials, so some means are blank. "
        "It is measured where f was called, and logs from other tools or releases may not have it.",
    }
    for figure, note in lacking.items():
        if labels := listed(name for name in done if any(math.isnan(getattr(t, figure)) for t in done[name])):
            yield note.format(labels)
