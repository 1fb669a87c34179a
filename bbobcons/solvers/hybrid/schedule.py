"""Share the calls among the parts, by what the problem has shown and by which part has helped."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Finding, Problem, Stop
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.common.feasibility import satisfied
from bbobcons.solvers.common.free_variables import FreeVariables
from bbobcons.solvers.hybrid.descents import Descents
from bbobcons.solvers.hybrid.options import Options
from bbobcons.solvers.hybrid.wide.parts import WideParts

# Shares of the calls. The trend is idle until ripples show, and the evolution until a descent is stuck.
_IDLE, _AFTER_ITS_TURN, _HOPS, _LEADER, _POPULATION = 0.25, 1, 2, 3, 4
_RIPPLED, _STUCK, _SURVEY = 12, 30, 100
# After it has improved the best point, a part is charged only this fraction of its next calls.
_DISCOUNT = 0.1
_DISCOUNTED_PER_VARIABLE = 30
# Enough for a leading descent to spend 900 n calls undisturbed, as long as it improves.
_HEAD_START_PER_VARIABLE = 30
# The trend gets its large share for this many times n^2 calls. After that, the populations do better.
_TURN_OF_THE_TREND = 100


@dataclass
class _Part:
    """The part that has been charged least works next. A call is charged 1 / share."""

    work: Iterator[None]
    share: float
    charged: float = 0.0
    discounted: int = 0
    spent: int = 0


def solve(problem: Problem, rng: np.random.Generator, options: Options) -> str:
    """Runs until the budget is spent or the caller is content, and never looks at how much is left."""
    if (problem.lower == problem.upper).any():
        problem = FreeVariables(problem)
    with np.errstate(all="ignore"):  # NaN and overflow are expected, and are handled where they matter
        descents = Descents(problem, rng, options)
        frame, x = descents.frame, descents.best.x
        if frame.dimension:
            return _Schedule(descents).run()
        if satisfied(frame.g(x)) & (frame.f(x) < FAILURE):
            problem.caller.converged(descents.region.point(x))
        return Stop(Finding.SINGLE_POINT, "the bounds fix every variable")


class _Schedule:
    def __init__(self, descents: Descents) -> None:
        self._descents, self._wide, n = descents, WideParts(descents), descents.frame.dimension
        self._leading = _Part(descents.lead(), _LEADER, charged=-_HEAD_START_PER_VARIABLE * n)
        self._trend = _Part(self._wide.follow_trend(), _IDLE)
        self._hops = _Part(self._wide.hop(), _HOPS, charged=3 * n)
        self._evolution = _Part(self._wide.evolve(), _IDLE, charged=20 * n)
        self._population = _Part(self._wide.breed(), _POPULATION, charged=10 * n * (n + 5))

    def run(self) -> str:
        descents, options, n = self._descents, self._descents.options, self._descents.frame.dimension
        best, claims = descents.best, descents.claims
        descents.start()
        others = [self._trend] * options.trend + [self._hops] * options.hops
        others += [self._evolution] * options.evolution
        others += [self._population] * (options.population and options.hops)  # both seek other minima
        while not claims.reason and (parts := [self._leading, *others] if descents.are_busy else others):
            part = min(parts, key=lambda part: part.charged)
            if not descents.are_busy:  # the next leader gets the same head start, however long it has waited
                self._leading.charged = part.charged - _HEAD_START_PER_VARIABLE * n
            spent, improvements = descents.spent, best.improvements
            next(part.work)
            cost, has_improved = descents.spent - spent, best.improvements > improvements
            part.spent += cost
            part.discounted = _DISCOUNTED_PER_VARIABLE * n if has_improved else part.discounted - cost
            self._set_shares()
            part.charged += (_DISCOUNT if part.discounted > 0 else 1.0) * max(cost, 1) / part.share
        return claims.reason or claims.minimum or "no step gains"

    def _set_shares(self) -> None:
        wide, n = self._wide, self._descents.frame.dimension
        had_its_turn = self._trend.spent > _TURN_OF_THE_TREND * n * n
        self._trend.share = _IDLE if not wide.ripples else _AFTER_ITS_TURN if had_its_turn else _RIPPLED
        self._hops.share = max(_SURVEY / wide.survey.minima**2 * wide.is_surveying, _HOPS)
        is_next = wide.ripples and had_its_turn
        self._evolution.share = _STUCK if self._descents.are_stuck else _POPULATION if is_next else _IDLE
