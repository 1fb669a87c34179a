"""The wide searches, as generators that yield after a piece of work. Descents finish what they find."""

import itertools
from collections.abc import Iterator

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.cma_distribution import default_population
from bbobcons.solvers.hybrid.descents import SAME_VALUE, WIDE_RADIUS, Descents
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.wide.evolution import generations
from bbobcons.solvers.hybrid.wide.population import Population
from bbobcons.solvers.hybrid.wide.ripples import FIRST_REACH, Ripples, find_ripples, measured
from bbobcons.solvers.hybrid.wide.scan import is_separable, scanned
from bbobcons.solvers.hybrid.wide.starts import Survey, around_best, uniform
from bbobcons.solvers.hybrid.wide.trend import Estimate, trend_minima

_NEAR = 0.03  # this share of the widths separates near hops from far ones
_SCAN_REACH = 2.5  # times the ripples' shortest reach
# If the bounds seem to suit the ripples, their length is measured only after this many calls per variable.
# Until then, the calls are better spent on the trend.
_BEFORE_MEASURING = 100
_MEMBERS_PER_VARIABLE, _MOST_MEMBERS = 8, 100  # a larger first population would take too long to converge
_BREEDING_PER_POLISHING = 4  # the population gets this many calls for each call of a descent
_MOST_GROWTHS = 5  # of a population, from one run to the next
_SURVEY_PATIENCE = 100  # descents from random starts must go on until their minima can be told apart


class WideParts:
    def __init__(self, descents: Descents) -> None:
        self._descents, self._best, self._rng = descents, descents.best, descents.rng
        self.ripples: Ripples | None = None
        self.survey = Survey(self._best)
        self._is_separable = self._has_measured = False

    @property
    def is_surveying(self) -> bool:
        """Whether the caller would stop if independent starts agreed, and there is a minimum to agree on."""
        descents = self._descents
        return descents.problem.caller.stop_when_idle and not (descents.are_busy or descents.are_stuck)

    def follow_trend(self) -> Iterator[None]:
        descents, frame = self._descents, self._descents.frame
        start = frame.scaled(self._best.x)
        for _ in range(2):  # one line may miss them
            self._look_for_ripples(start, at_all_reaches=False)
        while True:
            yield
            self._look_for_ripples(start, at_all_reaches=True)
            yield
            owed, ripples = 0, self.ripples
            for estimate in trend_minima(frame, start, ripples or Ripples(), self._rng):
                self._look_for_ripples(estimate.x, at_all_reaches=False)
                owed -= estimate.samples
                is_new = np.abs(estimate.x - frame.scaled(self._best.x)).max() > estimate.spread / 4
                if is_new and owed <= 0:  # descents may cost as much as the samples, and no more
                    before = descents.spent
                    self._descend_from(estimate)
                    owed = descents.spent - before
                yield
                if descents.spent > _BEFORE_MEASURING * frame.dimension:
                    self._measure_ripples(estimate.x)
                if ripples and self.ripples is not ripples:
                    break
            start = around_best(frame, 1.5 * (ripples or Ripples()).longest, self._rng)

    def hop(self) -> Iterator[None]:
        """Start far from the best point for other minima, or near it to get past what stopped a descent."""
        descents, rng, frames, reach = self._descents, self._rng, self._frames(), 0.5
        for count in itertools.count():
            if self.is_surveying and rng.random() * self.survey.minima**2 < 50:
                yield from self._survey()
                continue
            if self.ripples and self._is_separable and rng.random() < 0.3:
                x = descents.frame.scaled(self._best.x)
                self._scan(x, 0 * x, _SCAN_REACH * self.ripples.shortest * 0.3 ** rng.uniform(-1, 1))
            frame = descents.frame if descents.are_settled and rng.random() < 0.8 else next(frames)
            if rng.random() < (count / (3 * count + 60) if descents.are_settled else 0.4):
                spread = _NEAR ** (1 + rng.random())
                descents.challenge(frame, around_best(frame, spread, rng), spread, to_the_end=True)
            else:
                spread = reach * 2 ** rng.uniform(-1, 1)
                end = yield from descents.search_from(
                    frame, around_best(frame, spread, rng), min(spread, WIDE_RADIUS)
                )
                # Just far enough to leave the best point's basin.
                reach = min(WIDE_RADIUS, 2 * reach) if end == self._best.f else max(_NEAR, reach / 1.25)
            yield

    def breed(self) -> Iterator[None]:
        """Populations of growing size. From time to time a descent polishes the first member."""
        descents, frame = self._descents, self._descents.frame
        first_size = min(_MEMBERS_PER_VARIABLE * (frame.dimension + 1), _MOST_MEMBERS)
        for run in itertools.count():
            size = int(first_size * 1.5 ** min(run, _MOST_GROWTHS))
            population = Population(frame, uniform(frame, size, self._rng), self._rng)
            due, polished = 5 * size, np.empty(0)
            while population.is_promising:
                before = descents.spent
                population.breed()
                due -= descents.spent - before
                if (due <= 0 or not population.is_promising) and not np.array_equal(
                    population.first, polished
                ):
                    before, polished = descents.spent, population.first
                    descents.challenge(frame, polished, max(population.spread / 10, 1e-3))
                    due = _BREEDING_PER_POLISHING * (descents.spent - before)
                yield
            yield

    def evolve(self) -> Iterator[None]:
        """Wide and narrow runs in turn, with growing populations."""
        descents = self._descents
        for run, frame in enumerate(self._frames()):
            sigma = max(self.ripples.longest, self.ripples.first) if self.ripples else FIRST_REACH
            sigma *= (0.3 if self.ripples else 0.1) if run % 2 else 1
            population = default_population(frame.dimension) * 2 ** min(1 + (run + 1) // 2, _MOST_GROWTHS)
            for values, _ in generations(frame, frame.scaled(self._best.x), sigma, population, self._rng):
                descents.problem.caller.iterated()
                if descents.have_closed_in(values):
                    break
                yield
            yield

    def _survey(self) -> Iterator[None]:
        descents, frame = self._descents, self._descents.frame
        start = uniform(frame, 1, self._rng)[0]
        end = yield from descents.search_from(frame, start, WIDE_RADIUS, _SURVEY_PATIENCE)
        self.survey.count(end, SAME_VALUE * descents.scale)
        if self.survey.is_conclusive and not descents.are_busy:
            descents.claims.find_same_minimum_again()
        yield

    def _look_for_ripples(self, x: Array, *, at_all_reaches: bool) -> None:
        """Only in the continuous variables, since the steps of integers would pass for ripples."""
        descents, full_frame = self._descents, self._descents.frame
        frame = full_frame.continuous_at(full_frame.unscaled(x))
        if frame.dimension and not (self.ripples or descents.has_plateaus):
            self.ripples = find_ripples(frame, x[~full_frame.is_integer], self._rng, at_all_reaches)
            if self.ripples and not (full_frame.spans_the_bounds and self.ripples.longest == FIRST_REACH):
                self._measure_ripples(x)

    def _measure_ripples(self, x: Array) -> None:
        full_frame = self._descents.frame
        if self.ripples and not self._has_measured:
            frame, self._has_measured = full_frame.continuous_at(full_frame.unscaled(x)), True
            self.ripples = measured(frame, x[~full_frame.is_integer], self.ripples, self._rng)

    def _descend_from(self, estimate: Estimate) -> None:
        descents, ripples, x = self._descents, self.ripples, estimate.x
        # Some descents start without a scan, which fails if the estimated multipliers are wrong.
        if descents.options.scans and ripples and self._rng.random() < 0.7:
            self._is_separable = is_separable(descents.frame, x, ripples.longest / 2, self._rng)
            if self._is_separable and estimate.prices is not None:
                self._scan(x, estimate.prices, min(_SCAN_REACH * ripples.shortest, ripples.longest))
                return
        descents.challenge(descents.frame, x, estimate.spread / 4)

    def _scan(self, x: Array, prices: Array, reach: float) -> None:
        frame = self._descents.frame
        self._descents.challenge(frame, scanned(frame, x, prices, reach, self._rng), reach / 40)

    def _frames(self) -> Iterator[Frame]:
        """Alternate between two estimates of the widths, since wrong ones can defeat any search."""
        descents, best = self._descents, self._best
        ranges = descents.region.upper - descents.region.lower
        while True:
            way = np.abs(best.x - descents.region.x0)
            widths = np.minimum(np.maximum(descents.frame.widths, way), ranges)
            yield descents.frame.resized(widths, best.x)
            shape = descents.local_frame.widths
            yield descents.frame.resized(np.minimum(shape * np.median(widths / shape), ranges), best.x)
