"""Call the user's functions. Nothing here changes during a run, so any thread or process can do it."""

import math
import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Literal, NamedTuple

import cloudpickle
import numpy as np

from bbobcons.errors import InputError, describe
from bbobcons.problem import Array, RunEnded
from bbobcons.problem.returned import as_number, as_numbers, unmasked
from bbobcons.problem.stacked import Stacked
from bbobcons.problem.user_settings import UserSettings

Kind = Literal["f", "g", "simulation"]  # a simulation gives both f and g
_FAILED = float("nan")  # `is` tells this NaN from one that a function has returned


class Evaluation(NamedTuple):
    """What the user's functions gave at one point. A part that was not evaluated is None."""

    value: float | None = None
    constraints: list[Array | None] | None = None  # by nonlinear constraint, with None for a caught failure
    caught: tuple[str, ...] = ()
    error: BaseException | None = None  # an exception that `catch` does not cover

    @property
    def is_fatal(self) -> bool:
        """Whether the error must end the run at once.

        An error of `fun` on a simulation's output need not, since the solver may never ask for f there.
        """
        return self.error is not None and self.constraints is None

    def unless_fatal(self) -> "Evaluation":
        if self.error is not None and self.is_fatal:
            raise self.error
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self[:3], self.error and _pickle_error(self.error))


class Functions:
    def __init__(
        self,
        fun: Any,
        args: Any,
        jac: Any,
        catch: Any,
        simulate: Any,
        constraints: Stacked | None,
        vectorized: bool,
        user_settings: UserSettings,
    ) -> None:
        for name, function in (("fun", fun), ("simulate", fun if simulate is None else simulate)):
            if not callable(function):
                raise InputError(f"{name} is a {type(function).__name__}: give a function of x")
        self.simulates, self.vectorized, self.user_settings = simulate is not None, vectorized, user_settings
        self._fun, self._simulate = fun, simulate
        self._args = args if isinstance(args, tuple) else (args,)
        self._returns_pair = jac is True
        self._catch = _read_catch(catch)
        self._constraints = constraints.black_boxes if constraints else []

    def at_point(self, kind: Kind, x: Array) -> Evaluation:
        return self.user_settings.call(self._evaluate, kind, x, as_number, as_numbers)

    def at_points(self, kind: Kind, points: Array) -> list[Evaluation]:
        """A worker's task: one point, or any number if the functions are vectorized."""
        try:
            return self._at_once(kind, points) if self.vectorized else [self.at_point(kind, points[0])]
        except BaseException as error:
            return [Evaluation(error=error)] * len(points)

    def _at_once(self, kind: Kind, points: Array) -> list[Evaluation]:
        readers = partial(_as_values, len(points)), partial(_as_columns, len(points))
        values, results, caught, error = self.user_settings.call(self._evaluate, kind, points.T, *readers)
        if (caught or error) and len(points) > 1:  # only single points show which of them have failed
            return [self.at_points(kind, x[None])[0] for x in points]
        return [
            Evaluation(
                None if values is None else float(values[column]),
                results and [None if part is None else part[:, column] for part in results],
                caught,
                error,
            )
            for column in range(len(points))
        ]

    def _evaluate(self, kind: Kind, x: Array, read_value: Any, read_constraint: Any) -> Any:
        caught: list[str] = []
        if kind == "f":
            value = self._call(self._fun, x, self._args, caught)
            return Evaluation(read_value(_first(value) if self._returns_pair else value), None, tuple(caught))
        output = () if kind == "g" else (self._call(self._simulate, x, self._args, caught),)
        has_failed = bool(caught)
        # The output is read at once, since it may be large, or be overwritten by the next simulation.
        constraints = []
        for index, limits in self._constraints:
            result = _FAILED if has_failed else self._call(limits.function, x, output + limits.args, caught)
            constraints.append(None if result is _FAILED else read_constraint(result, index))
        if kind == "g":
            return Evaluation(None, constraints, tuple(caught))
        try:
            value = _FAILED if has_failed else self._call(self._fun, x, output, caught)
            value = read_value(_first(value) if self._returns_pair else value)
        except Exception as error:
            return Evaluation(None, constraints, tuple(caught), error)
        return Evaluation(value, constraints, tuple(caught))

    def _call(self, function: Callable[..., Any], x: Array, args: tuple[Any, ...], caught: list[str]) -> Any:
        try:
            return function(x.copy(), *args)
        except (RunEnded, KeyboardInterrupt):
            raise
        except self._catch as error:
            caught.append(describe(error)[:200])
            return _FAILED


def _first(pair: Any) -> Any:
    """The value of a pair (value, gradient). A failure may come without a gradient."""
    try:
        value, _ = (pair, None) if isinstance(pair, float) and not math.isfinite(pair) else pair
    except (TypeError, ValueError):
        raise InputError("fun returned no pair: with jac=True, return (value, gradient)") from None
    return value


def _as_values(count: int, result: Any) -> Array:
    with suppress(TypeError, ValueError):
        if (values := unmasked(result)).dtype.kind in "fiu":
            return values.reshape(count) if result is not _FAILED else np.full(count, np.nan)
    raise InputError(f"fun must return {count} numbers for x of shape (n, {count}), as vectorized is True")


def _as_columns(count: int, result: Any, index: int) -> Array:
    values = as_numbers(result, index)
    if count > 1 and np.shape(result)[-1:] != (count,):
        raise InputError(
            f"constraint {index} returned the shape {np.shape(result)} for x of shape (n, {count}): "
            f"return ({count},) or (m, {count}), as vectorized is True"
        )
    return values.reshape(-1, count)


def _pickle_error(error: BaseException) -> bytes:
    """Pickling drops the traceback, and fails for many exceptions with an `__init__` of their own."""
    note = "It was raised in a worker:\n" + "".join(traceback.format_tb(error.__traceback__)).rstrip()
    state = vars(error) | {"__notes__": [*getattr(error, "__notes__", ()), note]}
    kind, args = type(error), error.args
    for rebuild in ((lambda: error), (lambda: kind.__new__(kind, *args))):
        with suppress(Exception):
            pickled = cloudpickle.dumps((rebuild, state))
            if str(_unpickle((), pickled).error) == str(error):
                return pickled
    return _pickle_error(RuntimeError(describe(error)).with_traceback(error.__traceback__))


def _unpickle(parts: tuple[Any, ...], pickled_error: bytes | None) -> Evaluation:
    if pickled_error is None:
        return Evaluation(*parts)
    rebuild, state = pickle.loads(pickled_error)
    vars(error := rebuild()).update(state)
    return Evaluation(*parts)._replace(error=error)


def _read_catch(catch: Any) -> tuple[type[BaseException], ...]:
    kinds = () if catch is None else tuple(catch) if isinstance(catch, tuple | list | set) else (catch,)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, BaseException)):
            raise InputError(
                f"catch has {kind!r:.60}: give exception types, as in catch=(ValueError, OSError)"
            )
        if issubclass(kind, KeyboardInterrupt):
            raise InputError("catch has KeyboardInterrupt: leave it out, as Ctrl-C carries the result so far")
    return kinds
