"""Run the descents: continue the one that holds the best point, and give up those that are hopeless."""

import itertools
import math
from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from bbobcons.problem import Array, Problem
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.common.feasibility import satisfied
from bbobcons.solvers.hybrid.best import Best
from bbobcons.solvers.hybrid.claims import Claims
from bbobcons.solvers.hybrid.frame import Frame, WithoutObjective
from bbobcons.solvers.hybrid.integers.search import IntegerSearch
from bbobcons.solvers.hybrid.lengths import for_wide_steps, guessed_widths, remeasured
from bbobcons.solvers.hybrid.local.descent import Descent
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.options import Options
from bbobcons.solvers.hybrid.region import Region
from bbobcons.solvers.hybrid.wider_check import beyond_the_edges, lower_through_noise

WIDE_RADIUS = 0.7
_GUESSED_RADIUS = 0.07  # where the bounds do not give the variables' ranges
_WITHIN_A_STEP = 1e-3  # the radius of a descent that starts on the next step of a staircase
_FIRST_MEASUREMENT = 25  # after the cost of this many gradients, a descent's widths are measured again
_OTHER_SHAPE = 100.0  # if the ratios of the widths change by this factor, the descent starts afresh
# A descent is given up when its gap to the best value is the first factor times its next predicted gain, or
# the second factor times the sum of its recent gains.
_GAP_PER_STEP, _GAP_PER_STEPS = 30, 10
SAME_VALUE = 1e-6  # minima count as one if they differ by less than this share of the scale of f


class Descents:
    """The leader is the descent that has found the best point, until it has finished. Others challenge it."""

    def __init__(self, problem: Problem, rng: np.random.Generator, options: Options) -> None:
        self.problem, self.rng, self.options = problem, rng, options
        self.region = Region(problem)
        self.best = Best(self.region)
        self.claims = Claims(self.region, self.best)
        widths, self._are_plausible = guessed_widths(self.region)
        self.frame = self.local_frame = Frame(self.region, self.best, widths, self.region.x0)
        self.leader: Descent | None = None
        self._wider_check: Iterator[None] | None = None  # what is left to do before a minimum is claimed
        self.has_plateaus = self._was_stuck = False
        self.scale = 0.0  # the scale of f, to which the caller's tolerance is relative
        self._next_measurement = _FIRST_MEASUREMENT * self.frame.dimension * (1 + problem.constrained)
        self._measured_at = math.inf  # the merit at which a stuck descent last had its lengths measured
        self._searched: set[tuple[float, ...]] = {()}  # the integers that a search has started or ended at

    @property
    def spent(self) -> int:
        return self.problem.nfev + self.problem.ncev

    @property
    def are_busy(self) -> bool:
        """Whether there is local work to do at the best point."""
        is_checking = self._wider_check or self.claims.unconfirmed
        return bool(self.leader or is_checking) or self._integers(self.best.x) not in self._searched

    @property
    def are_settled(self) -> bool:
        """Whether the best point is a minimum that has been converged to."""
        return self.best.f >= self.best.settled_above and not self.has_plateaus

    @property
    def are_stuck(self) -> bool:
        """Whether differences have failed to find a minimum, as they do at kinks and on plateaus."""
        has_leapt = self.leader is not None and self.leader.trail.has_leapt
        return not self.are_settled and (
            self.has_plateaus or self._was_stuck or has_leapt or not self.are_busy
        )

    def start(self) -> None:
        frame = self.frame.continuous_at(self.best.x)
        if not frame.dimension:
            return
        model = Model(frame, frame.projected(frame.scaled(self.best.x)))
        self.best.x = frame.unscaled(model.x)
        if model.f >= FAILURE and not satisfied(model.g):  # f may exist at feasible points only
            feasible = self._reach_constraints(model)
            model = model if feasible is None else Model(frame, feasible.x)
            self.best.x = frame.unscaled(model.x)
        self.leader = Descent(model, _first_radius(frame), self.options)
        self.leader.may_misjudge_widths = self.region.x_scale is None
        if model.f < math.inf and not self._are_plausible[~self.region.is_integer].all():
            self._start_in_measured_frame(model)

    def lead(self) -> Iterator[None]:
        """Do the local work at the best point, a piece at a time."""
        while True:
            if self._integers(self.best.x) not in self._searched:
                self.leader = self._wider_check = self.claims.unconfirmed = None
                self._searched.add(self._integers(self.best.x))
                yield from self.search_from(self.frame, self.frame.scaled(self.best.x), _GUESSED_RADIUS)
            elif self.leader:
                self._wider_check = None
                self._advance(self.leader)
            elif self._wider_check:
                next(self._wider_check, None)
            elif self.claims.unconfirmed:
                x = self.frame.scaled(self.claims.unconfirmed[0])
                yield from self.claims.confirm(IntegerSearch(self.frame, x, self.options, self.rng))
            yield

    def search_from(
        self, frame: Frame, x: Array, radius: float, patience: float = 1
    ) -> Generator[None, None, float | None]:
        """Like `challenge`, but moves the integer variables first."""
        if not frame.is_integer.any():
            return self.challenge(frame, x, radius, patience)
        search = IntegerSearch(frame, x, self.options, self.rng)
        yield from search.rounds()
        end = search.centre
        z = frame.unscaled(end.x)
        self._searched.add(self._integers(z))
        if np.abs((end.x - x) / frame.width).max() > _OTHER_SHAPE and not frame.is_integer.all():
            rest = frame.continuous_at(z)  # the lengths from so far away no longer hold
            frame = frame.resized(remeasured(Model(rest, rest.scaled(z))).frame.widths, z)
            self.frame = frame if end.f <= self.best.f else self.frame
        return self.challenge(
            frame, frame.scaled(z), _GUESSED_RADIUS, patience, to_the_end=end.f <= self.best.f
        )

    def challenge(
        self, frame: Frame, x: Array, radius: float, patience: float = 1, to_the_end: bool = False
    ) -> float | None:
        """Descend in the continuous variables, until that is hopeless or has passed the best point.

        If it came near a minimum, it returns an estimate of the value there.
        """
        best, improvements, z = self.best, self.best.improvements, frame.unscaled(x)
        frame = frame.continuous_at(z)
        model, goal = Model(frame, frame.scaled(z)), frame.scaled(best.x)
        if not frame.dimension:
            return self._judge(model)
        to_beat = best.f - best.noise_margin if best.violation == 0 else math.inf
        near = min(0.2, np.abs(model.x - goal).max()) / 10 * (self._integers(z) == self._integers(best.x))
        descent, gains = Descent(model, radius, self.options), deque[float](maxlen=6 + frame.dimension // 2)
        for step in itertools.islice(descent.steps, 100 + 20 * frame.dimension):
            if step.multipliers is None:
                continue
            gap = descent.merit - to_beat
            if gap < 0:
                descent.evaluate_inside()
                if best.improvements > improvements and best.violation == 0:
                    self.leader = descent
                    return None
            if self.are_settled and gap >= 0 and not to_the_end:
                is_level = gap + step.predicted <= SAME_VALUE * model.scale() and descent.is_nearly_feasible(
                    1e-6
                )
                if is_level or np.abs(model.x - goal).max() < near:
                    return best.f
            gains.append(step.gain)
            if gap > _GAP_PER_STEP * patience * step.predicted and not step.at_radius:
                return descent.merit
            if len(gains) == gains.maxlen and gap > _GAP_PER_STEPS * patience * sum(gains):
                return None
        if descent.merit <= to_beat + SAME_VALUE / 100 * model.scale() or descent.is_unbounded:
            self._conclude(descent)
        return descent.merit if descent.is_nearly_feasible(1e-3) else None

    def have_closed_in(self, values: Array) -> bool:
        """Claim a minimum if all these samples around the best point have about its value.

        At a kink, where no descent can converge, this is the only test of convergence.
        """
        best, tol = self.best, self.problem.caller.tol or 1e-10
        allowed = tol * min(self.scale, max(1.0, abs(best.f)))
        if best.violation > 0 or not np.abs(values - best.f).max() <= allowed:
            return False
        self.claims.claim(best.x, best.f - allowed)
        return True

    def _advance(self, descent: Descent) -> None:
        """Go on with the leader for a while, and end on a feasible point."""
        descent.leads, model = True, descent.model
        until = self.spent + max(self.spent // 8, 24 + 4 * self.frame.dimension)
        if any(self.spent >= until for _ in descent.steps):
            descent.evaluate_inside()
            if self.spent > self._next_measurement and model.is_exact:
                self._next_measurement, new = 4 * self.spent, remeasured(model)
                if np.ptp(np.log(new.frame.widths / model.frame.widths)) > np.log(_OTHER_SHAPE):
                    self._go_on_from(model, new)
        elif descent.has_misjudged_widths:
            self._start_in_measured_frame(model)
        else:
            self.leader, self._was_stuck = None, descent.minimum is None
            self.has_plateaus = descent.is_on_plateau
            self._conclude(descent)
            if self._was_stuck and model.is_exact and not (self.leader or self.claims.reason):
                self._try_other_lengths(descent)
        if descent.minimum or not model.least_variation:  # lengths measured at a kink give no scale
            self.scale = model.scale() if model.f < math.inf else 0.0

    def _start_in_measured_frame(self, model: Model) -> None:
        model = remeasured(model)
        self.local_frame = self.frame.resized(model.frame.widths, self.best.x)
        self.frame = self.frame.resized(for_wide_steps(model.frame.widths, self.frame), self.best.x)
        self.leader = Descent(model, _first_radius(model.frame), self.options)

    def _try_other_lengths(self, stuck: Descent) -> None:
        """The lengths may have changed on the way, or may never have been right."""
        if stuck.merit < min(self._measured_at - 1e-3 * abs(stuck.merit), FAILURE):
            self._measured_at, new = stuck.merit, remeasured(stuck.model)
            if (new.frame.widths != stuck.model.frame.widths).any():
                self._go_on_from(stuck.model, new)

    def _go_on_from(self, old: Model, new: Model) -> None:
        new.least_variation = old.least_variation or 1e-4 * old.variation
        self.local_frame, self.leader = new.frame, Descent(new, _GUESSED_RADIUS, self.options)

    def _conclude(self, descent: Descent) -> None:
        model, best = descent.model, self.best
        if descent.is_unbounded:
            self.claims.find_unbounded()
        elif (lower := descent.lower_point) is not None and model.f <= best.f + SAME_VALUE * model.scale():
            self.leader = Descent(Model(model.frame, lower), _GUESSED_RADIUS, self.options)
        elif descent.minimum:
            edges = beyond_the_edges(model)
            if edges or (model.is_coarse and self.problem.caller.wants_verdict):
                self._wider_check = self._wider_check or self._look_wider(descent, edges)
            else:
                self._claim(descent)
            return
        descent.evaluate_inside()

    def _look_wider(self, descent: Descent, edges: list[Array]) -> Iterator[None]:
        """Claim the minimum unless a wider search gains. A new leader cuts this short."""
        model, best = descent.model, self.best
        for start in edges:
            self.challenge(model.frame, start, _WITHIN_A_STEP)
            yield
        lower = (yield from lower_through_noise(model, self.rng)) if model.is_coarse else None
        self._wider_check = None
        if lower is not None:
            self.leader = Descent(Model(model.frame, lower), _GUESSED_RADIUS, self.options)
        elif best.f >= descent.merit - 2 * model.allowed_gain(SAME_VALUE) - best.noise_margin:
            self._claim(descent)

    def _claim(self, descent: Descent) -> None:
        assert descent.minimum
        model, region = descent.model, self.region
        z = model.frame.unscaled(descent.minimum.x)
        self.problem.caller.found_multipliers(region.point(z), region.own_multipliers(model.multipliers))
        self.claims.claim(z, descent.merit - SAME_VALUE / 10 * model.scale() - 2 * self.best.noise_margin)

    def _judge(self, point: Model) -> float | None:
        """All variables are integers, so there is nothing to descend in."""
        best, z = self.best, point.frame.unscaled(point.x)
        best.offer(z, point.f, point.g)
        if not (satisfied(point.g) and point.f < FAILURE):
            return None
        if point.f <= best.f + best.noise_margin and best.f < best.settled_above:
            self.claims.claim(z, best.f)
        return point.f

    def _integers(self, z: Array) -> tuple[float, ...]:
        return tuple(z[self.region.is_integer].tolist())

    def _reach_constraints(self, start: Model) -> Model | None:
        z = start.frame.unscaled(start.x)
        frame = WithoutObjective(self.region, Best(self.region), self.frame.widths, z).continuous_at(z)
        for spread in (0.0, 0.1, 0.1, 0.3, 0.3):
            x = frame.mirrored(start.x + spread * frame.width * self.rng.standard_normal(frame.dimension))
            descent = Descent(Model(frame, x), WIDE_RADIUS, self.options)
            any(descent.is_nearly_feasible(1e-6) for _ in itertools.islice(descent.steps, 50))
            if feasible := descent.evaluate_inside():
                return feasible
        return None


def _first_radius(frame: Frame) -> float:
    return WIDE_RADIUS if frame.spans_the_bounds else _GUESSED_RADIUS
