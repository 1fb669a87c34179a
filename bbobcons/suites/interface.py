"""What the rest of the package needs from a suite. Only opening a problem may import NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from bbobcons.suites.settings import Settings

if TYPE_CHECKING:
    import numpy as np

    from bbobcons.problem import Array, Meter

# Function, dimension and instance. A named problem has its name for a function, and the dimension 0.
Case = tuple[Any, int, int]
# The keys of an experiment that apply to one kind of suite only.
COCO_KEYS: tuple[str, ...] = "dimensions", "functions"
NAMED_KEYS: tuple[str, ...] = "problems", "variables", "constraints", "start", "stop_at", "tolerance"


class Evaluated(NamedTuple):
    """A point with its true values."""

    x: list[float]
    value: float
    violation: float


class Account(NamedTuple):
    """What a suite knows of a finished trial. `Record` describes the fields."""

    nfev: int
    ncev: int
    best_value: float | None
    error: float | None
    x: tuple[float, ...] | None
    log: Any  # anything that JSON can hold
    violation: float | None
    answer: tuple[float, ...] | None = None
    answer_value: float | None = None
    answer_violation: float | None = None
    answer_error: float | None = None
    repeats: bool | None = None
    noise: float = 0.0
    nearby_value: float | None = None

    def with_answer(self, point: Evaluated | None) -> Account:
        if point is None:
            return self
        return self._replace(
            answer=tuple(point.x), answer_value=point.value, answer_violation=point.violation
        )


class Observed(Protocol):
    """One problem, open for one trial. Only calls through the meter are charged and logged."""

    meter: Meter
    misleads: bool  # the solver gets other values of f than those that it is judged by

    @property
    def best(self) -> object:
        """The best point so far. Each better point is a new object, so `is` shows an improvement."""

    def signal_restart(self) -> None: ...

    def rows_at(self, x: Array) -> Array:
        """The true constraints."""

    def violation(self, x: Array, rows: Array) -> float: ...

    def is_feasible(self, x: Array) -> bool: ...

    def finish(self, answer: Array | None = None) -> Account:
        """Complete the log and give the account. Without an `answer`, the best point is the answer."""

    def close(self) -> None:
        """Release everything, whether finished or not."""


class Step(NamedTuple):
    nfev: int
    ncev: int
    value: float
    violation: float  # the most by which a constraint, an equality's tolerance or a bound is exceeded


class Trace(NamedTuple):
    """A trial's progress, among the points at which f was called."""

    history: list[Step]  # the first call, and each that improved one of the two below
    best: Evaluated | None  # the least violation, and then the least value
    nearly_feasible: Evaluated | None  # the least value with a violation within the folder's tolerance


class Baseline(NamedTuple):
    """What a run on a named problem is measured against. None stands for unknown."""

    optimum: float | None
    start_value: float | None
    start_violation: float | None


class Suite(Protocol):
    keys: tuple[str, ...]  # those of an experiment that apply to this suite and not to all
    writes_coco_logs: bool

    def select(self, given: Mapping[str, Any]) -> tuple[list[Any], list[int]]:
        """The functions and dimensions that an experiment's keys choose."""

    def dimension(self, case: Case) -> int: ...

    def cost(self, case: Case, settings: Settings) -> float:
        """The expected time of a trial, in any unit."""

    def open(self, case: Case, settings: Settings, rng: np.random.Generator, scratch: Path) -> Observed: ...

    def optimum(self, function: Any) -> float | None:
        """None if it is unknown or hidden."""
