"""Look farther around a minimum than its check does, where noise or a plateau can hide a way down."""

import itertools
from collections.abc import Generator

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.cma_distribution import default_population
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.wide.evolution import generations

# These distances are relative to the frame's sizes. Doubling them cannot skip a step of a staircase.
_TO_THE_EDGE = 2.0 ** np.arange(-10, 0)
_FIRST_RISE = 300  # the first samples should raise f by this many standard deviations of the noise
_REPEATS = 8  # values that are averaged to compare two points


def lower_through_noise(model: Model, rng: np.random.Generator) -> Generator[None, None, Array | None]:
    """A short run of CMA-ES, whose mean averages the noise out. Returns that mean if it is clearly lower.

    Straight probes miss the slope of a bent valley, since they climb its wall before they gain enough.
    """
    n, noise = len(model.x), model.merit_noise()
    frame = model.frame.unrecorded(np.sqrt(2 * _FIRST_RISE * noise / (n * model.B.diagonal())).clip(0, 0.1))
    start = mean = frame.scaled(model.frame.unscaled(model.x))
    run = generations(frame, start, 1.0, 4 * default_population(n), rng)
    for generation in itertools.islice(run, 14 + 3 * n):
        mean = generation.mean
        yield

    def merit_at(x: Array) -> float:
        # The points differ a little, since the noise may be the same whenever x is.
        values = frame.values(frame.clip(x + 1e-3 * rng.standard_normal((_REPEATS, n))))
        return float(np.median([model.merit(row[0], row[1:]) for row in values]))

    return model.frame.scaled(frame.unscaled(mean)) if merit_at(mean) < merit_at(start) - 2 * noise else None


def beyond_the_edges(model: Model) -> list[Array]:
    """Points on the next steps of the variables that act in steps. They may gain once the others follow."""
    frame, x, starts = model.frame, model.x, []

    def changes(move: Array) -> bool:
        return not np.array_equal(frame.values(frame.clip(x + move)[None])[0], np.append(model.f, model.g))

    for axis in np.diag(frame.sizes(x))[model.were_level]:
        if not changes(1e-5 * axis):
            for side in filter(lambda side: changes(_TO_THE_EDGE[-1] * side), (axis, -axis)):
                move = next(filter(changes, _TO_THE_EDGE[:-1, None] * side), _TO_THE_EDGE[-1] * side)
                starts.append(frame.clip(x + move))
    return starts
