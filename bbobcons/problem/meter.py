"""The harness's side of a problem. This is the only place where evaluations are counted and runs end."""

import math
import os
import reprlib
import threading
import uuid
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from bbobcons.errors import InputError
from bbobcons.problem.caller import Caller
from bbobcons.problem.constraints import Array, Constraints

TARGET_HIT = "final target hit"


class RunEnded(BaseException):
    """The harness ends the run. Not an `Exception`, so that a solver's `except Exception` lets it pass."""


class Uncountable(RuntimeError):
    """f or g was called in another process than the meter's."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "the solver evaluated in a child process, where calls cannot be counted: "
            "use one worker, or threads"
        )


class Meter:
    """Charges and answers one call at a time, from any thread. All copies of it are the meter itself.

    Args:
        last_call_is_f: keep the last evaluation for f, for a log that is written on f calls only.
        look_at_g: evaluates the constraints without a charge, where the harness may, to learn their number.
        integrality: the variables that are rounded before every call. Their bounds must be whole.
        x_scale: a typical step for each variable.
    """

    def __init__(
        self,
        objective: Callable[[Array], float],
        constraints: Constraints | None,
        x0: Array,
        lower: Array,
        upper: Array,
        budget: int,
        *,
        last_call_is_f: bool = False,
        look_at_g: Callable[[Array], Array] | None = None,
        integrality: NDArray[np.bool_] | None = None,
        x_scale: Array | None = None,
    ) -> None:
        self.constraints = constraints
        self.caller = Caller()
        self.integrality = np.zeros(len(x0), bool) if integrality is None else np.array(integrality, bool)
        self.has_integers = bool(self.integrality.any())
        self.x_scale = x_scale
        self.first_x0 = self.x0 = self.rounded(np.array(x0, dtype=float))
        self.lower = np.array(lower, dtype=float)
        self.upper = np.array(upper, dtype=float)
        self.answer: Array | None = None  # the point that the current run has named
        self.remaining = budget
        self.nfev = self.ncev = self.restarts = 0
        self.knows_its_run = False  # the solver has read something that differs from run to run
        self.end_reason: str | None = None
        self.fault: Exception | None = None  # what the run ends with, whatever the solver catches
        self.lock = threading.RLock()
        self.on_refusal: Callable[[], None] = lambda: None
        # A child process creates this file if it calls f or g.
        self.alarm: Callable[[], Path | None] = lambda: None
        self.objective, self._look_at_g = objective, look_at_g
        # A suite may put a faster function for "f" or "g" here, which answers any number of a batch's rows.
        self.shortcuts: dict[str, Callable[[Array], list[Any]]] = {}
        # `minimize` sets this to take over whole batches. It must call `charge` for their rows.
        self.answer_batch: Callable[[str, Array], list[Any]] | None = None
        self._shape = self.x0.shape
        # A call is answered only while more than this many evaluations remain.
        self._f_floor: float = 0
        self._g_floor: float = int(last_call_is_f)
        self._token = ""

    def f(self, x: Any) -> Any:
        try:
            x = np.asarray(x, float)
        except (TypeError, ValueError):
            self._refuse_shape("f", reprlib.repr(x))
        if x.shape != self._shape:
            return np.array(self._each_row("f", x), dtype=float)
        with self.lock:
            if self.remaining <= self._f_floor:
                self._refuse()
            self.remaining -= 1
            self.nfev += 1
            return self.objective(self.rounded(x) if self.has_integers else x)

    def g(self, x: Any) -> Array:
        try:
            x = np.asarray(x, float)
        except (TypeError, ValueError):
            self._refuse_shape("g", reprlib.repr(x))
        if x.shape != self._shape:
            rows = self._each_row("g", x)
            return (
                np.array(rows) if rows else np.empty((0, (self.constraints and self.constraints.count) or 0))
            )
        if self.constraints is None:
            return np.empty(0)
        with self.lock:
            if self.remaining <= self._g_floor:
                self._refuse()
            self.remaining -= 1
            self.ncev += 1
            return self.constraints.evaluate(self.rounded(x) if self.has_integers else x)

    def rounded(self, x: Array) -> Array:
        """One point or many, with whole values for the integer variables. Adding 0 turns -0.0 into 0.0."""
        return np.where(self.integrality, np.rint(x) + 0.0, x) if self.has_integers else x

    def charge(self, name: str, count: int) -> None:
        """Count calls of "f" or "g" that were made for a batch. The run may have ended since."""
        self.remaining = max(0, self.remaining - count)
        self.nfev += count * (name == "f")
        self.ncev += count * (name == "g")

    def recommend(self, x: Any) -> None:
        with suppress(TypeError, ValueError):
            if (point := np.array(x, dtype=float)).shape == self._shape:
                self.answer = self.rounded(point)
                return
        raise InputError(
            f"problem.recommend was given {reprlib.repr(x)}: give a point of {len(self.x0)} numbers"
        )

    def count_constraints(self) -> int:
        if self.constraints is None:
            return 0
        with self.lock:
            if self.constraints.count is None:
                self.constraints.count = len((self._look_at_g or self.g)(self.first_x0.copy()))
            return self.constraints.count

    def end(self, reason: str) -> NoReturn:
        """End the run, and refuse every later call."""
        with self.lock:
            self.end_reason = self.end_reason or reason
            self.remaining = 0
            self.on_refusal()
            raise RunEnded(self.end_reason)

    def fail(self, fault: Exception) -> NoReturn:
        self.fault = self.fault or fault
        self.end(str(fault))

    def close(self) -> None:
        """Wait for the call in progress, and refuse those of threads and copies that outlive the run."""
        with self.lock:
            self._f_floor = self._g_floor = math.inf

    def restart_from(self, x0: Array) -> None:
        self.x0 = self.rounded(x0)
        self.restarts += 1
        self.answer = None
        self.knows_its_run = False

    def random_start(self, rng: np.random.Generator) -> Array:
        """Uniform between finite bounds; else normal around the first start and mirrored at the bound."""
        lower, upper, first = self.lower, self.upper, self.first_x0
        start = first + np.maximum(1.0, np.abs(first)) * rng.standard_normal(len(first))
        start = np.where(start < lower, 2 * lower - start, np.where(start > upper, 2 * upper - start, start))
        boxed = np.isfinite(lower) & np.isfinite(upper)
        margin = 0.5 * self.integrality  # so that the first and last whole value are as likely as the others
        start[boxed] = rng.uniform((lower - margin)[boxed], (upper + margin)[boxed])
        return self.rounded(start).clip(lower, upper)

    def detach_in_child(self, alarm: Path | None) -> None:
        """This is a copy in another process. It still describes the problem, but answers no call."""

        def sound_alarm() -> NoReturn:
            if alarm:
                with suppress(OSError):  # the run is over, or on another machine
                    alarm.touch()
            raise Uncountable

        self.lock = threading.RLock()  # a thread that a fork left behind may hold the old one
        self.on_refusal, self.alarm, self._look_at_g, self._token = sound_alarm, lambda: alarm, None, ""
        self.close()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        with self.lock:
            self._token = self._token or uuid.uuid4().hex
            _PICKLED[self._token] = self
        facts = self.constraints and {name: getattr(self.constraints, name) for name in _FACTS}
        state = {name: getattr(self, name) for name in _STATE}
        box = self.x0, self.lower, self.upper, self.remaining
        return _unpickle, (os.getpid(), self._token, self.alarm(), facts, box, state)

    def _each_row(self, name: str, points: Array) -> list[Any]:
        if points.shape[1:] != self._shape:
            self._refuse_shape(name, f"an array of shape {points.shape}")
        with self.lock:
            answers, room = [], self.remaining - (self._f_floor if name == "f" else self._g_floor)
            if self.answer_batch and room > 0 and (name == "f" or self.constraints):
                return self.answer_batch(name, self.rounded(points))
            if name in self.shortcuts and room > 0 and len(points):
                answers = self.shortcuts[name](self.rounded(points[: int(room)]))
                self.charge(name, len(answers))
                if self.end_reason:
                    self.end(self.end_reason)
            return answers + list(map(getattr(self, name), points[len(answers) :]))

    def _refuse_shape(self, name: str, given: str) -> NoReturn:
        n = len(self.x0)
        raise InputError(
            f"problem.{name} was given {given}: give a point of {n} numbers, or k of them in shape (k, {n})"
        ) from None

    def _refuse(self) -> NoReturn:
        if self._f_floor == 0:
            self.end("budget spent")
        self.on_refusal()
        raise RunEnded("the solver called the problem of a run that is over")


_STATE = "first_x0", "nfev", "ncev", "restarts", "integrality", "has_integers", "x_scale"
_FACTS = "count", "n_equalities", "equality_tolerance", "linear", "all_linear"
_PICKLED: weakref.WeakValueDictionary[str, Meter] = weakref.WeakValueDictionary()


def _unpickle(
    pid: int, token: str, alarm: Path | None, facts: dict[str, Any] | None, box: Any, state: dict[str, Any]
) -> Meter:
    if pid == os.getpid() and (meter := _PICKLED.get(token)):
        return meter
    never: Any = None
    constraints = None if facts is None else Constraints(never)
    meter = Meter(never, constraints, *box)
    vars(meter).update(state)
    if constraints and facts:
        vars(constraints).update(facts)
    meter.detach_in_child(alarm)
    return meter
