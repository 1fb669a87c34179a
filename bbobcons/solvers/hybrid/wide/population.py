"""Differential evolution that learns its two rates from its successes (SHADE, by Tanabe and Fukunaga)."""

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.hybrid.frame import Frame

_ELITE = 0.15  # the share of the members that the others are drawn toward
_GATHERED, _IN_ONE_BASIN, _MOST_IDLE_GENERATIONS = 1e-3, 0.1, 20
_MEMORY = 5  # generations whose successful rates are remembered


class Population:
    """Members rank by their violation, and then by f. A child replaces its parent if it ranks higher."""

    def __init__(self, frame: Frame, points: Array, rng: np.random.Generator) -> None:
        self._frame, self._rng, self.points = frame, rng, points
        self._former = points  # replaced members, which keep the differences varied
        self._rates = np.full((_MEMORY, 2), 0.5)  # the length of a difference, and the share of crossover
        self._f, self._violations = np.full((2, len(points)), np.inf)
        self._idle_generations = 0
        self._select(points)

    @property
    def ranking(self) -> np.ndarray:
        return np.lexsort((self._f, self._violations))

    @property
    def spread(self) -> float:
        """The largest standard deviation in the better half, as a share of the variables' widths."""
        better = self.points[self.ranking[: len(self.points) // 2]]
        return float((better.std(axis=0) / self._frame.width).max())

    @property
    def first(self) -> Array:
        return np.asarray(self.points[self.ranking[0]])

    @property
    def is_promising(self) -> bool:
        """False once the members have converged, or agree closely on a value that is worse than the best."""
        f = self._f[self.ranking[: len(self._f) // 2]]
        is_behind = not self._violations.any() and f[0] - self._frame.best.f > 3 * (f[-1] - f[0])
        least_spread = _IN_ONE_BASIN if is_behind else _GATHERED  # random points may agree on a poor value
        return self.spread > least_spread and self._idle_generations < _MOST_IDLE_GENERATIONS

    def breed(self) -> None:
        frame, rng, parents = self._frame, self._rng, self.points
        count, n = parents.shape
        means = self._rates[rng.integers(_MEMORY, size=count)]
        lengths = np.minimum(np.abs(means[:, 0] + 0.1 * rng.standard_cauchy(count)), 1.0)
        shares = (means[:, 1] + 0.1 * rng.standard_normal(count)).clip(0, 1)
        elite = parents[rng.choice(self.ranking[: max(2, int(_ELITE * count))], count)]
        known = np.vstack([parents, self._former])
        moves = elite - parents + rng.permutation(parents) - rng.permutation(known)[:count]
        crosses = rng.random((count, n)) < shares[:, None]
        crosses |= np.arange(n) == rng.integers(n, size=(count, 1))
        children = parents + lengths[:, None] * moves * crosses
        within = children.clip(frame.lower, frame.upper)
        gains = self._select(frame.clip(np.where(within == children, children, (parents + within) / 2)))
        self._idle_generations = 0 if gains.any() else self._idle_generations + 1
        if gains.any():
            self._former = rng.permutation(np.vstack([self._former, parents[gains > 0]]))[:count]
            rates = gains @ lengths**2 / (gains @ lengths), gains @ shares / gains.sum()
            self._rates = np.vstack([self._rates[1:], rates])

    def _select(self, children: Array) -> Array:
        """Returns each child's gain over its parent. Only a child that may still win gets its second call."""
        frame, f, violations = self._frame, *np.full((2, len(children)), np.inf)
        is_new = (children != self.points).any(axis=1) | np.isinf(self._violations)
        f_first = is_new & (self._violations == 0)
        f[f_first] = self._objective(children[f_first])
        chosen = np.flatnonzero(is_new & (~f_first | (f < self._f)))
        if not len(chosen):
            return np.zeros(len(f))
        g = frame.g(children[chosen])
        violations[chosen] = np.nan_to_num(np.maximum(g, 0.0).sum(axis=1), nan=np.inf, posinf=np.inf)
        f_second = ~f_first & (violations < self._violations)
        f[f_second] = self._objective(children[f_second])
        first = np.lexsort((f[chosen], violations[chosen]))[0]
        frame.best.offer(frame.unscaled(children[chosen[first]]), float(f[chosen[first]]), g[first])
        gains = np.where(f_first, (self._f - f) * (violations == 0), self._violations - violations)
        wins = gains > 0
        self.points = np.where(wins[:, None], children, self.points)
        self._f[wins], self._violations[wins] = f[wins], violations[wins]
        return np.where(wins, np.minimum(gains, FAILURE), 0.0)

    def _objective(self, points: Array) -> Array:
        values = self._frame.f_of_rows(points) if len(points) else np.empty(0)
        return np.where(np.isfinite(values), values, np.inf)
