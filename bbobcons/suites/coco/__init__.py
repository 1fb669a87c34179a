"""COCO's bbob-constrained suite. Its observer is the only module that imports cocoex."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbobcons import values
from bbobcons.suites.interface import COCO_KEYS, Case, Observed
from bbobcons.suites.settings import Settings

if TYPE_CHECKING:
    import numpy as np

FUNCTIONS = range(1, 55)
DIMENSIONS = (2, 3, 5, 10, 20, 40)
# cocopp's targets for this suite.
TARGETS = tuple(10 ** (2 - step / 5) for step in range(41))


def constraint_count(function: int, dimension: int) -> int:
    active = (1, 2, 6, 6 + dimension // 2, 6 + dimension, 6 + 3 * dimension)[(function - 1) % 6]
    return active + active // 2


class CocoSuite:
    keys = COCO_KEYS
    writes_coco_logs = True

    def select(self, given: Mapping[str, Any]) -> tuple[list[Any], list[int]]:
        return (
            values.selection("function", given.get("functions", FUNCTIONS), FUNCTIONS),
            values.selection("dimension", given.get("dimensions", DIMENSIONS), DIMENSIONS),
        )

    def dimension(self, case: Case) -> int:
        return case[1]

    def cost(self, case: Case, settings: Settings) -> float:
        """Roughly the microseconds that a light solver needs."""
        function, n, _ = case
        return settings.evaluations(n) * (10 + n * (1 + constraint_count(function, n) / 20))

    def open(self, case: Case, settings: Settings, rng: np.random.Generator, scratch: Path) -> Observed:
        from bbobcons.suites.coco.observer import ObservedCoco

        return ObservedCoco(*case, settings.evaluations(case[1]), scratch)

    def optimum(self, function: Any) -> None:
        """COCO hides the optimum, and logs each value relative to it."""


SUITE = CocoSuite()
