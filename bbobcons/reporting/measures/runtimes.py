"""ECDFs and expected running times, by cocopp's definitions."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbobcons.problem import Array
from bbobcons.reporting.reading.algorithms import TARGETS, Cell, LoggedTrial

SIMULATED_RUNS = 200  # per function and target, rounded up to a multiple of the trials
RESAMPLES = 1000
MARGIN = 1 + 1e-12  # lets 200 evaluations count at a budget of 10^log10(200)


def generator(cell: Cell) -> np.random.Generator:
    """Each problem has its own generator, so that its figures do not depend on the rest of the report."""
    dimension, function = cell
    return np.random.default_rng([dimension, *function.encode()] if isinstance(function, str) else cell)


class Runtimes:
    """The trials of one function and dimension, in evaluations with g calls weighed."""

    def __init__(
        self, trials: Sequence[LoggedTrial], constraint_cost: float, targets: Array = TARGETS
    ) -> None:
        self.trials, self.prices = trials, np.array([1, constraint_cost])
        # By trial and target: the cost of first reaching it, or NaN.
        self.hits: Array = np.array([trial.hits(targets) for trial in trials]) @ self.prices
        self.spent: Array = np.array([trial.spent_at(constraint_cost) for trial in trials]) @ self.prices
        self.instances = np.array([trial.instance for trial in trials])
        # An instance counts once, however often it was run.
        repeats = Counter(trial.instance for trial in trials)
        self.weights = np.array([1 / (repeats[trial.instance] * len(repeats)) for trial in trials])
        self.may_have_copies = len(repeats) < len(trials) or any(t.history is not None for t in trials)

    def originals(self, target: int = -1, budget: float = math.inf) -> NDArray[np.intp]:
        """For each trial, the index of the first that is identical until it reaches the target or the budget.

        A solver that is deterministic at first gives copies, whatever its later restarts do.
        """
        if not self.may_have_copies:
            return np.arange(len(self.trials))
        keys = []
        for trial, end in zip(self.trials, np.fmin(self.hits[:, target], budget) * MARGIN, strict=True):
            rows = trial.improvements if trial.history is None else trial.history
            problem = trial.instance if trial.history is None else 0  # COCO's instances differ as problems
            keys.append((problem, rows[rows[:, :2] @ self.prices <= end].tobytes()))
        first: dict[object, int] = {}
        return np.array([first.setdefault(key, index) for index, key in enumerate(keys)])

    def distinct(self, target: int = -1) -> NDArray[np.intp]:
        """The indices of the trials that are no copies."""
        return np.unique(self.originals(target))

    def measured_ecdf(self, budgets: Array) -> Array:
        """The fraction of (trial, target) pairs reached within each budget."""
        return _fractions(self.hits, self.weights, budgets)

    def by_instance(self, budgets: Array) -> dict[int, Array]:
        """The same for each instance that the logs name."""
        reached = (self.hits[:, :, None] <= budgets * MARGIN).mean(axis=1)
        rows: dict[int, list[Array]] = {}
        for instance, row in zip(self.instances.tolist(), reached, strict=True):
            rows.setdefault(instance, []).append(row)
        return {instance: sum(own[1:], own[0]) / len(own) for instance, own in rows.items() if instance > 0}

    def simulated_ecdf(self, budgets: Array, rng: np.random.Generator) -> Array:
        """The same, if a trial that misses a target is followed by random others until one reaches it."""
        count = len(self.spent)
        first = np.repeat(np.arange(count), math.ceil(SIMULATED_RUNS / count))
        totals = self.hits[first]
        run, target = np.nonzero(np.isnan(totals) & ~np.isnan(self.hits).all(axis=0))
        wasted = self.spent[first[run]]
        while run.size:
            drawn = rng.choice(count, size=run.size, p=self.weights)
            totals[run, target] = wasted + self.hits[drawn, target]
            wasted = wasted + self.spent[drawn]
            going = np.isnan(totals[run, target]) & (wasted <= budgets[-1])
            run, target, wasted = run[going], target[going], wasted[going]
        return _fractions(totals, self.weights[first] * count / len(first), budgets)

    def typical_end(self) -> float | None:
        """The median cost of the trials that miss the last target, if any does."""
        unsolved = np.isnan(self.hits[:, -1])
        return float(np.median(self.spent[unsolved])) if unsolved.any() else None

    def ert(self, rng: np.random.Generator) -> Array:
        """Per target: the ERT, the ends of its 95% interval, and the successes.

        The interval resamples the distinct instances, and is NaN if there is only one.
        """
        reached = ~np.isnan(self.hits)
        costs = np.where(reached, self.hits, self.spent[:, None]) * self.weights[:, None]
        successes = reached * self.weights[:, None]
        ert = _per_success(costs.sum(axis=0), successes.sum(axis=0))
        interval = np.full((2, len(ert)), np.nan)
        targets_by_grouping: dict[tuple[int, ...], list[int]] = {}
        for target in range(len(ert)):
            targets_by_grouping.setdefault(tuple(self.instances[self.originals(target)]), []).append(target)
        for grouping, targets in targets_by_grouping.items():
            instances, index = np.unique(grouping, return_inverse=True)
            if (count := len(instances)) > 1:
                draws = rng.multinomial(count, np.full(count, 1 / count), size=RESAMPLES)[:, index]
                # No interpolation: a resample without a success has an infinite ERT.
                resampled = np.sort(_per_success(draws @ costs, draws @ successes)[:, targets], axis=0)
                interval[:, targets] = resampled[[RESAMPLES // 40, -1 - RESAMPLES // 40]]
        return np.column_stack([ert, *interval, reached.sum(axis=0)])


def _per_success(costs: Array, successes: Array) -> Array:
    """Infinite without a success, also where the trials cost nothing because they only called a free g."""
    return np.divide(costs, successes, out=np.full(costs.shape, np.inf), where=successes > 0)


def _fractions(runtimes: Array, weights: Array, budgets: Array) -> Array:
    bins = np.searchsorted(budgets * MARGIN, runtimes.ravel())  # NaN sorts last
    shares = np.repeat(weights, runtimes.shape[1]) / runtimes.shape[1]
    return np.bincount(bins, shares, minlength=len(budgets) + 1)[:-1].cumsum()
