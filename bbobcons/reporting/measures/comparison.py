"""Several algorithms on the problems that they all cover, and the conventions by which they are measured.

COCO's suite and named problems have different conventions. Each has a subclass, so no measure asks which.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bbobcons.problem import Array
from bbobcons.reporting.reading.algorithms import TARGETS, Algorithm, Cell
from bbobcons.reporting.reading.wording import describe_problems, scientific
from bbobcons.suites.named.accuracy import SOLVED

ERT_TARGETS = np.array([1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-6])  # those of cocopp's tables
ACCURACIES = (1e-1, 1e-3, 1e-5, 1e-7)  # Moré and Wild's
STEPS_PER_DECADE = 20  # of the budgets at which curves are given
_USUAL_POWERS = (1, 1.5, *range(2, 19))
BUDGET_SLACK = 1.02  # a trial may end a call or a generation short of its budget


class Panel(NamedTuple):
    """What one plot and one row of the ranking cover: a dimension of COCO's suite, or else an accuracy."""

    key: float
    name: str
    cells: list[Cell]
    targets: Array


@dataclass(frozen=True)
class Comparison(ABC):
    algorithms: list[Algorithm]
    functions: dict[int, list[Any]]  # by dimension: the functions or problems that all algorithms cover
    constraint_cost: float
    notes: list[str]
    accuracies: Sequence[float] = ()  # those that the user chose, the easiest first

    # What the pages and the headers of tables call things.
    problem_word: ClassVar[str]
    target_word: ClassVar[str]
    panel_word: ClassVar[str]
    budget_column: ClassVar[str]
    budget_symbol: ClassVar[str]
    simulates_restarts: ClassVar[bool]
    least_error: ClassVar[float]  # convergence plots draw smaller errors at this one
    conditions: ClassVar[tuple[str, ...]]  # the settings that get a note where the algorithms differ in them

    @cached_property
    def cells(self) -> list[Cell]:
        return [(dimension, f) for dimension, functions in self.functions.items() for f in functions]

    @cached_property
    def cells_in_order(self) -> list[Cell]:
        """The problems in the order in which readers look them up: by number, or by name."""
        return [cell for cells in self.groups().values() for cell in cells]

    @property
    def labels(self) -> list[str]:
        return [algorithm.label for algorithm in self.algorithms]

    @property
    def flaws(self) -> str:
        return self.algorithms[0].flaws

    @property
    def by_answer(self) -> bool:
        return any(algorithm.by_answer for algorithm in self.algorithms)

    @property
    def title(self) -> str:
        return (
            describe_problems(self.algorithms[0].suite, self.flaws)
            + ", judged by the answers" * self.by_answer
        )

    @property
    def unit(self) -> str:
        """What a runtime counts."""
        return "f + g" if self.constraint_cost == 1 else f"f + {self.constraint_cost:g} × g"

    @cached_property
    def longest_trial(self) -> float:
        """The length of the longest trial, in budget units."""
        return max(
            max(1.0, float(trial.spent_at(self.constraint_cost) @ (1, self.constraint_cost)))
            / self.budget_unit(cell)
            for cell in self.cells
            for algorithm in self.algorithms
            for trial in algorithm.cells[cell]
        )

    def decades(self) -> int:
        """How far a plot's axis reaches: a little beyond the longest trial."""
        return max(2, math.ceil(math.log10(self.longest_trial) + 0.5))

    @cached_property
    def log_budgets(self) -> Array:
        """The budgets of a curve, in budget units. Profiles are drawn from the costs, and need few."""
        decades = max(7, self.decades()) if self.simulates_restarts else 0
        return np.union1d(np.arange(decades * STEPS_PER_DECADE + 1) / STEPS_PER_DECADE, [*self._ranked()])

    @cached_property
    def milestones(self) -> dict[int, str]:
        """The budgets at which algorithms are ranked: their indices in `log_budgets`, and their names."""
        return {int(self.log_budgets.searchsorted(power)): name for power, name in self._ranked().items()}

    @abstractmethod
    def budget_unit(self, cell: Cell) -> int:
        """The evaluations of which budgets are multiples."""

    @abstractmethod
    def groups(self) -> dict[str, list[Cell]]:
        """The problems that share a table and a correction of p-values, as readers look them up."""

    @abstractmethod
    def targets(self) -> Array:
        """The targets that the tables of single problems show."""

    @abstractmethod
    def success_target(self) -> float:
        """A trial that reaches it is a success in the table of final values."""

    @abstractmethod
    def panels(self) -> list[Panel]: ...

    @abstractmethod
    def _ranked(self) -> dict[float, str]:
        """The milestones as powers of ten, each with its name."""

    def _name_budgets(self, powers: set[float]) -> dict[float, str]:
        numbers = {p: f"{10**p:.3g}" if 10**p < 999.5 else scientific(10**p) for p in sorted(powers)}
        return {round(power, 13): f"{number} {self.budget_symbol}" for power, number in numbers.items()}


class CocoComparison(Comparison):
    """As in cocopp: 41 targets, a panel for each dimension, and budgets in multiples of n."""

    problem_word, target_word, panel_word = "function", "target", "dimension"
    budget_column, budget_symbol = "log10_evaluations_per_dimension", "n"
    simulates_restarts = True
    least_error = 1e-8
    conditions = ()  # a dagger marks a short budget, and the starts are fixed

    def budget_unit(self, cell: Cell) -> int:
        return cell[0]

    def groups(self) -> dict[str, list[Cell]]:
        return {f"{n}-D": [(n, f) for f in functions] for n, functions in self.functions.items()}

    def targets(self) -> Array:
        return ERT_TARGETS

    def success_target(self) -> float:
        return float(ERT_TARGETS[-1])

    def panels(self) -> list[Panel]:
        return [Panel(cells[0][0], name, cells, TARGETS) for name, cells in self.groups().items()]

    def _ranked(self) -> dict[float, str]:
        longest = self.longest_trial
        powers = {power for power in _USUAL_POWERS if 10**power <= longest * BUDGET_SLACK}
        if self.constraint_cost == 1:
            powers |= {math.log10(algorithm.budget) for algorithm in self.algorithms if algorithm.budget}
        return self._name_budgets(powers or {math.log10(longest)})


class NamedComparison(Comparison):
    """As Moré and Wild do: a panel for each accuracy, and budgets in multiples of n + 1."""

    problem_word, target_word, panel_word = "problem", "accuracy", "accuracy"
    budget_column, budget_symbol = "log10_simplex_gradients", "(n + 1)"
    simulates_restarts = False
    least_error = 1e-12
    conditions = ("budget", "seed", "start")

    def budget_unit(self, cell: Cell) -> int:
        return cell[0] + 1

    def groups(self) -> dict[str, list[Cell]]:
        return {"All": sorted(self.cells, key=lambda cell: cell[1].casefold())}

    def targets(self) -> Array:
        return np.array(self.accuracies or ACCURACIES)

    def success_target(self) -> float:
        return min(self.accuracies, default=SOLVED)

    def panels(self) -> list[Panel]:
        return [Panel(tau, scientific(tau), self.cells, np.array([tau])) for tau in self.targets().tolist()]

    def _ranked(self) -> dict[float, str]:
        longest = self.longest_trial
        earlier = self._name_budgets({power for power in _USUAL_POWERS if 10**power * BUDGET_SLACK < longest})
        return earlier | {round(math.log10(longest), 13): "In the end"}
