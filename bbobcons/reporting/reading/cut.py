"""The part of the data that a report is asked to cover."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bbobcons import values
from bbobcons.errors import InputError, option
from bbobcons.reporting.reading.algorithms import Algorithm
from bbobcons.reporting.reading.wording import counted
from bbobcons.suites import Settings


@dataclass(frozen=True)
class Cut:
    """An empty selection stands for everything."""

    functions: frozenset[Any] = frozenset()  # numbers, or the names that `with_names` has looked up
    dimensions: frozenset[int] = frozenset()
    instances: frozenset[int] = frozenset()
    problems: Any = None  # names, as the user typed them
    budget: float | None = None
    total_budget: int | None = None

    def with_names(self, variables: Mapping[str, int]) -> "Cut":
        """Turn a selection of named problems into names, since their failed trials store no dimension."""
        if self.functions:
            raise InputError(f"these problems have names, not numbers: choose some with {option('problems')}")
        names = variables if self.problems is None else values.names("problem", self.problems, variables)
        if not (kept := frozenset(name for name in names if _has(self.dimensions, variables[name]))):
            sizes = ", ".join(map(str, sorted({variables[name] for name in names} - {0})))
            raise InputError(
                f"no problem has that many variables: choose {option('dimensions')} from {sizes}"
            )
        return replace(self, functions=kept, dimensions=frozenset())

    def keeps(self, function: int | str, dimension: int, instance: int | None) -> bool:
        return (
            _has(self.functions, function)
            and _has(self.dimensions, dimension)
            and (instance is None or _has(self.instances, instance))
        )

    def evaluations(self, dimension: int) -> float:
        """The f + g calls that a trial may have made, counted as a sweep counts them."""
        if not (self.budget or self.total_budget):
            return math.inf
        return Settings(budget=self.budget, total_budget=self.total_budget).evaluations(max(dimension, 1))

    def apply(self, algorithm: Algorithm) -> Algorithm:
        cells, shortened, failed = {}, 0, 0
        for (n, function), trials in algorithm.cells.items():
            if kept := [trial for trial in trials if self.keeps(function, n, trial.instance)]:
                limit = self.evaluations(n)
                cells[n, function] = [trial.until(limit) for trial in kept]
                longer = [trial for trial in kept if trial.spent.sum() > limit]
                shortened += len(longer)
                failed += sum(1 for trial in longer if trial.failed)
        # An incident without an instance concerns the whole function.
        incidents = [
            i for i in algorithm.incidents if self.keeps(i.function, i.dimension, i.instance or None)
        ]
        cut = replace(algorithm, cells=cells, incidents=incidents, notes=[*algorithm.notes])
        if shortened or (self.budget or math.inf) < (algorithm.budget or 0):
            shown = f"{self.budget:.12g} × dimension" if self.budget else self.total_budget
            cut.budget, cut.settings = self.budget, algorithm.settings | {"budget": shown}
            cut.notes.append(
                f"Trials are cut at {shown} evaluations. The split into f and g calls there is estimated."
            )
        if failed:
            cut.notes.append(
                f"{cut.label} may have failed only after the cut, in {counted(failed, 'trial')}."
            )
        return cut


EVERYTHING = Cut()


def _has(selection: frozenset[Any], item: Any) -> bool:
    return not selection or item in selection
