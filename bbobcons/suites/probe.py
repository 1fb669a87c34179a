"""A few values that identify a user's problem, which a data file can change while its code stays."""

import math
from dataclasses import dataclass, field, replace

from bbobcons.suites.interface import Evaluated

CHANGED = "the problem has other values than when the sweep began: keep its data and programs fixed"
FAILED = 1e300  # stands for NaN and inf, which JSON lacks
_ROUNDING = 1e-9  # two processors may differ by this much, relatively
_NOISE_MARGIN = 10  # the range of three draws often falls well short of the noise


@dataclass(frozen=True)
class Probe:
    """f and a few sums of the constraints, first at the problem's start and then at a point near it."""

    values: list[float]
    noise: list[float]  # the range of each over repeated calls, and 0 where it repeats
    # The best point of a stored trial shows a change that the start hides, for example where f fails.
    point: list[float] = field(default_factory=list)
    at_point: list[float] = field(default_factory=list)  # f and the violation

    @property
    def is_noisy(self) -> bool:
        return any(self.noise)

    def with_point(self, best: Evaluated) -> "Probe":
        found = [value if math.isfinite(value) else FAILED for value in (best.value, best.violation)]
        return replace(self, point=best.x, at_point=found)

    def matches(self, other: "Probe") -> bool:
        if self.point and self.point == other.point and not (self.is_noisy or other.is_noisy):
            size = max(map(abs, self.values + other.values), default=0.0)
            if not all(is_same(a, b, size) for a, b in zip(self.at_point, other.at_point, strict=False)):
                return False
        half = len(self.values) // 2
        # A constraint that is active at one point shows its size at the other.
        partners = self.values[half:] + self.values[:half]
        return all(
            abs(ours - theirs) <= rounding(ours, partner) + _NOISE_MARGIN * (our_noise + their_noise)
            for ours, partner, our_noise, theirs, their_noise in zip(
                self.values, partners, self.noise, other.values, other.noise, strict=False
            )
        )


def is_same(first: float, second: float, neighbour: float) -> bool:
    return first == second or abs(first - second) <= rounding(first, neighbour) < math.inf


def rounding(value: float, neighbour: float) -> float:
    """How far rounding can move a value. A huge neighbour marks a failed call, and is ignored."""
    return _ROUNDING * (abs(value) + (1e-3 * abs(neighbour) if abs(neighbour) < 1e9 else 0.0))
