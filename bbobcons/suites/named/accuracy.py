"""The one measure of accuracy on named problems, for the closing table, `stop_at` and the report.

A value's error is (f - f*) / |f(x0) - f*|, as Moré and Wild define it. No rule here depends on f's unit.
"""

import math
from collections.abc import Sequence
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from bbobcons.problem import NO_BOUND

SOLVED = 1e-5  # the error up to which the closing table calls a run solved
_ROUNDING = 1e-12
_FLAT = 1e-6  # f is flat where a step of 1% changes it by less than this share of the gap
_CLIFF = 1e3  # a step of 1% that shrinks the gap by this factor has left a region where f fails


class Yardstick(NamedTuple):
    """What the values of one run are measured by."""

    reference: float  # f*
    gap: float

    def error(self, values: Any, noise: float = 0.0) -> Any:
        """The error of one value or of an array. A distance to f* never counts as less than `noise`."""
        distance = np.maximum(np.subtract(values, self.reference), noise)
        return distance / self.gap if self.gap else np.where(distance > 0, np.inf, 0.0)


def yardstick(
    reference: float, start: float | None, nearby: float | None, histories: Sequence[Sequence[float]]
) -> Yardstick:
    """Choose the gap by which errors are divided. It is f(x0) - f*, unless f has failed at x0."""
    value = math.nan if start is None else start
    if not math.isfinite(reference):  # no run is feasible, so there is nothing to measure
        return Yardstick(0.0, 1.0)
    gap = abs(value - reference)
    if gap <= _ROUNDING * abs(reference):
        return Yardstick(reference, abs(reference) or _gap_on_the_way(reference, histories, math.inf))
    if not _is_failure(value, nearby, reference):
        return Yardstick(reference, gap)
    below_failure = gap * (1 - _FLAT) if gap < math.inf else math.inf
    # If no solver has met another value, the gap at the start gives all of them the error 1.
    fallback = gap if gap < math.inf else abs(reference)
    return Yardstick(reference, _gap_on_the_way(reference, histories, below_failure) or fallback)


def _is_failure(value: float, nearby: float | None, reference: float) -> bool:
    """Whether f at the start is a stand-in, such as 1e20, that says nothing about the way to go."""
    if not math.isfinite(value):
        return True
    if nearby is None:  # without a nearby value, a huge round number counts as a failure
        return value >= NO_BOUND or (value >= 1e6 and float(f"{value:.3g}") == value)
    gap = abs(value - reference)
    return abs(nearby - value) <= _FLAT * gap or _CLIFF * abs(nearby - reference) < gap


def _gap_on_the_way(reference: float, histories: Sequence[Sequence[float]], limit: float) -> float:
    """Take each solver's widest gap below `limit`, and return their median, or 0 if there is none."""
    gaps = ([abs(value - reference) for value in history] for history in histories)
    widest = [max((gap for gap in own if gap < limit), default=0.0) for own in gaps]
    return median_low([gap for gap in widest if gap > _ROUNDING * abs(reference)] or [0.0])
