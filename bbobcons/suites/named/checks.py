"""Evaluate a named problem outside a solver's budget, to learn whether its values can be trusted."""

from collections.abc import Callable

import numpy as np

from bbobcons.problem import Array
from bbobcons.suites.definition import Definition
from bbobcons.suites.probe import FAILED, Probe, rounding

DRAWS = 3  # the calls at a point whose values do not repeat
_SUMS = 4  # a probe stores this many weighted sums of the constraints
_STEP = 0.01

# Gives f and then the rows of g, or None if the problem's code raises.
Evaluate = Callable[[Array], Array | None]


def nearby(definition: Definition, x: Array) -> Array:
    """A point near x and within the bounds, for which each free variable moves by a different share."""
    lower, upper = definition.lower, definition.upper
    size = np.minimum(np.where(x == 0, 1.0, np.abs(x)), upper - lower)
    size = size if definition.x_scale is None else definition.x_scale
    step = _STEP * size * (1 + np.sin(np.arange(1, len(x) + 1)) / 2)
    step = np.where(definition.integrality, np.ceil(step), step)
    return np.clip(np.where(x + step <= upper, x + step, x - step), lower, upper)


def take_probe(definition: Definition, evaluate: Evaluate, expected: Probe | None) -> Probe | None:
    """One round of calls is enough if it gives the `expected` values. None if every call raises."""
    start = definition.start(np.random.default_rng(0))
    points = start, nearby(definition, start)
    rounds: list[Array] = []
    for _ in range(DRAWS):
        results = [evaluate(x) for x in points]
        if not rounds and all(result is None for result in results):
            return None
        rounds.append(np.concatenate([_summary(result) for result in results]))
        values = rounds[0].tolist()
        is_comparable = expected and len(rounds) == 1 and len(expected.values) == len(values)
        if expected and is_comparable and expected.matches(Probe(values, [0.0] * len(values))):
            return expected
    spreads, partners = np.ptp(rounds, axis=0).tolist(), np.roll(values, 1 + _SUMS).tolist()
    noise = [s * (s > rounding(v, p)) for s, v, p in zip(spreads, values, partners, strict=True)]
    return Probe(values, noise)


def _summary(result: Array | None) -> Array:
    if result is None:
        return np.full(1 + _SUMS, FAILED)
    numbers = np.nan_to_num(result, nan=FAILED).clip(-FAILED, FAILED)
    places = np.arange(len(numbers) - 1)
    # With unequal weights, the two rows of an equality cannot cancel.
    sums = np.bincount(places % _SUMS, numbers[1:] * (1 + np.sin(places) / 2), _SUMS)
    return np.append(numbers[0], sums)
