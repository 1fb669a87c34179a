"""Trials and algorithms as a report sees them, whichever tool logged them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from bbobcons.problem import Array
from bbobcons.reporting.reading.wording import listed, ranges
from bbobcons.suites import COCO

# Five targets a decade from 1e2: cocopp's 41 end at 1e-6, the logger's 51 at 1e-8.
ALL_TARGETS = np.array([10 ** (k / 5) for k in range(10, -41, -1)])
TARGETS = ALL_TARGETS[:41]
# The other functions' constraints are linear only before a non-linear perturbation of x.
LINEAR_FUNCTIONS = frozenset([*range(1, 7), *range(13, 19), *range(37, 43)])
NO_VALUE = 1e30  # stands for NaN and inf, on which cocopp's reader fails
FAILED_VALUE = 1e20

Cell = tuple[int, Any]  # the dimension, and the function's number or the problem's name


@dataclass(frozen=True, slots=True)
class LoggedTrial:
    """One run on one problem. The rows of both logs are (f calls, g calls, least error so far)."""

    instance: int  # negative where the logs do not give it
    improvements: Array  # the .dat file: a row for each target reached
    progress: Array  # the .tdat file: rows at fixed counts, and at the end
    interrupted: bool = False
    best_value: float | None = None  # on a named problem: the least f at a feasible point, or inf
    first_feasible: float = math.nan  # f + g calls that sufficed for a feasible point; NaN if unknown
    least_violation: float = math.nan  # on a named problem
    seconds_per_call: float = math.nan  # of CPU time
    # Rows of (f calls, g calls, f, violation), by which identical runs of a named problem are recognized.
    history: Array | None = None

    @classmethod
    def failure(cls, instance: int, budget: float) -> "LoggedTrial":
        rows = np.array([(1, 0, FAILED_VALUE), (max(budget, 1), 0, FAILED_VALUE)])
        return cls(instance, rows, rows)

    @property
    def failed(self) -> bool:
        """A sweep logs a failed trial as its whole budget in f calls, all with the value 1e20."""
        return len(self.progress) == 2 and self.progress[-1, 1] == 0 and self.progress[-1, 2] == FAILED_VALUE

    @property
    def final_error(self) -> float:
        return float(self.progress[-1, 2])

    @property
    def final_value(self) -> float:
        """f on a named problem, and the error on COCO's suite, whose instances have different optima."""
        if self.best_value is not None:
            return self.best_value
        return self.final_error if self.final_error < FAILED_VALUE else math.inf

    @property
    def feasible(self) -> float:
        """1 if the trial found a feasible point, 0 if it did not, and NaN if the data does not tell."""
        if self.failed or self.first_feasible == math.inf:
            return 0.0
        return 1.0 if self.first_feasible <= self.spent.sum() else math.nan

    @property
    def violation(self) -> float:
        return 0.0 if self.feasible == 1 and math.isnan(self.least_violation) else self.least_violation

    def until(self, budget: float) -> "LoggedTrial":
        """The trial as if it had ended after this many f + g calls."""
        if self.spent.sum() <= budget:
            return self
        if self.failed:
            return self.failure(self.instance, budget)
        rows = np.vstack([(0, 0, NO_VALUE), self.improvements, self.progress])
        calls = rows[:, :2].sum(axis=1)
        f_calls = max(1, round(np.interp(budget, np.sort(calls), np.sort(rows[:, 0]))))
        end = f_calls, budget - f_calls, rows[calls <= budget, 2].min()
        improvements, progress = (
            np.vstack([log[log[:, :2].sum(axis=1) < budget], end])
            for log in (self.improvements, self.progress)
        )
        violation = self.least_violation if self.best_value is not None else math.nan  # COCO logs none
        return replace(self, improvements=improvements, progress=progress, least_violation=violation)

    def ending_at(self, error: float) -> "LoggedTrial":
        """The trial as judged by an answer with this error: it keeps only the targets that this meets."""
        end = (*self.spent, np.fmin(error, NO_VALUE))
        improvements, progress = (
            np.vstack([np.maximum(log, (0, 0, end[2])), end]) for log in (self.improvements, self.progress)
        )
        return replace(self, improvements=improvements, progress=progress)

    def hits(self, targets: Array) -> Array:
        """The (f calls, g calls) that first reached each target, or NaN."""
        first = np.searchsorted(-self.improvements[:, 2], -targets)
        return np.vstack([self.improvements[:, :2], [np.nan, np.nan]])[first]

    @property
    def spent(self) -> Array:
        """The (f calls, g calls) of the whole trial."""
        return self.progress[-1, :2]

    def spent_at(self, constraint_cost: float) -> Array:
        """The trial's cost.

        The calls of a failed trial are unknown, so all count as the dearer of f and g.
        """
        if self.failed and constraint_cost > 1:
            return np.array([1, self.spent.sum() - 1])
        return self.spent


@dataclass(frozen=True)
class Incident:
    """A trial that failed, was skipped, broken by its problem or interrupted, or a log that is unread."""

    status: str
    dimension: int
    function: int | str
    instance: int  # 0 or less where it is not known
    reason: str


class Optimum(NamedTuple):
    """What a named problem's errors are measured from."""

    value: float  # inf if there is no known optimum and no trial was feasible
    known: bool  # the problem's optimum, and not the best value found


@dataclass
class Algorithm:
    label: str
    origin: Path  # as the user knows it
    cells: dict[Cell, list[LoggedTrial]]
    files: list[Path]  # the .info and .dat files that were read
    incidents: list[Incident] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # what is needed to repeat the run
    budget: float | None = None  # per dimension, where it is known
    notes: list[str] = field(default_factory=list)
    suite: str = COCO
    flaws: str = ""
    source: Literal["sweep", "logs", "archive"] = "logs"
    old_starts: bool = False  # logged before COCO changed its starting points
    optima: dict[Cell, Optimum] = field(default_factory=dict)  # of named problems
    by_answer: bool = False  # its trials are judged by their answers, where these are stored
    tolerance: float = 0.0  # the violation up to which a point of a named problem counts

    def cells_with(self, status: str) -> set[Cell]:
        return {(i.dimension, i.function) for i in self.incidents if i.status == status}

    @property
    def covered(self) -> set[Cell]:
        # One skipped or unread trial rules out the function: the remaining ones may be the better ones.
        return self.cells.keys() - self.cells_with("skipped") - self.cells_with("unread")

    def instances(self, cells: Iterable[Cell]) -> set[int]:
        return {trial.instance for cell in cells for trial in self.cells.get(cell, ()) if trial.instance > 0}


def describe_cells(cells: Iterable[Cell]) -> str:
    """Such as "f1-6 in 2-D, 3-D; f7 in 5-D", or the first names."""
    cells = sorted(set(cells))
    if cells and isinstance(cells[0][1], str):
        return listed(sorted(name for _, name in cells))
    dimensions: dict[str, list[str]] = {}
    for dimension, group in groupby(cells, lambda cell: cell[0]):
        dimensions.setdefault(ranges(function for _, function in group), []).append(f"{dimension}-D")
    return "; ".join(f"f{functions} in {', '.join(names)}" for functions, names in dimensions.items())
