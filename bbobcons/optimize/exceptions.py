"""Bring an exception of the user's through any solver unchanged, with the result so far."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import NoReturn

from scipy.optimize import OptimizeResult

from bbobcons.problem import Meter, RunEnded

_NOTE = "bbobcons.minimize: "
_POOLS = "concurrent.futures.thread", "multiprocessing.pool"
_MOST_KEPT = 100


class ExceptionRelay:
    """Ends the run on such an exception, since libraries swallow some types and translate others.

    A user's own solver may mean to handle them, so it sees them first.
    """

    def __init__(self, meter: Meter, *, solver_may_handle: bool) -> None:
        self._meter, self._solver_may_handle = meter, solver_may_handle
        self._fatal: BaseException | None = None
        self._passed: list[BaseException] = []  # those that the solver was left to handle
        self._passed_at = 0  # the number of calls when the last of them was raised
        self._thread = threading.get_ident()
        self._excepthook = threading.excepthook

    def raised(self, error: BaseException) -> NoReturn:
        """Take note of an exception that f or g has raised."""
        # A StopIteration would end a solver's map() in silence.
        if not (self._solver_may_handle and isinstance(error, Exception)) or isinstance(error, StopIteration):
            self.end_with(error)
        self._passed[_MOST_KEPT:] = [error]
        self._passed_at = self._meter.nfev + self._meter.ncev
        if threading.get_ident() != self._thread and threading.excepthook != self._thread_died:
            self._excepthook, threading.excepthook = threading.excepthook, self._thread_died
        raise error

    def end_with(self, error: BaseException) -> NoReturn:
        if self._fatal is None and not (isinstance(error, RunEnded) and self._meter.end_reason):
            self._fatal = error
        self._meter.end(f"{type(error).__name__} was raised")

    def finish(self, arrived: BaseException | None) -> BaseException | None:
        """What `minimize` has to raise, given what has come out of the solver."""
        if threading.excepthook == self._thread_died:
            threading.excepthook = self._excepthook
        if self._fatal is not None:
            return self._fatal
        if not self._passed:
            return arrived
        if arrived is None:
            return self._passed[0] if all(map(_is_left_in_a_pool, self._passed)) else None
        if not isinstance(arrived, Exception):
            return arrived
        # Compiled libraries raise an error of their own, without a cause.
        is_echo = self._passed_at == self._meter.nfev + self._meter.ncev
        return next(filter(self._was_passed, _causes(arrived)), self._passed[-1] if is_echo else arrived)

    def _was_passed(self, error: BaseException | None) -> bool:
        return any(error is passed for passed in self._passed)

    def _thread_died(self, death: threading.ExceptHookArgs) -> None:
        if death.exc_value is not None and self._was_passed(death.exc_value):
            with suppress(RunEnded):
                self.end_with(death.exc_value)
        else:
            self._excepthook(death)


def _is_left_in_a_pool(error: BaseException) -> bool:
    """A traceback starts in the frame that caught the exception last."""
    return bool(error.__traceback__ and error.__traceback__.tb_frame.f_globals.get("__name__") in _POOLS)


def _causes(error: BaseException | None, depth: int = 20) -> Iterator[BaseException]:
    if error is not None and depth:
        yield error
        for member in error.exceptions if isinstance(error, BaseExceptionGroup) else ():
            yield from _causes(member, depth - 1)
        yield from _causes(error.__cause__ or error.__context__, depth - 1)


def attach_result(
    error: BaseException, result: OptimizeResult, *, could_be_caught: bool, has_checkpoint: bool
) -> None:
    """Writes to the instance's own dict, which even a frozen exception allows."""
    notes = list(getattr(error, "__notes__", ()))
    others = [note for note in notes if not str(note).startswith(_NOTE)]
    # Replace the result that an inner `minimize` has attached, but never an attribute of the user's.
    is_free = not hasattr(error, "result") or (others != notes and not hasattr(error, "minimize_result"))
    name = "result" if is_free else "minimize_result"
    calls = f"{result.nfev} f and {result.ncev} g calls"
    if result.success:
        note = f"the best value after {calls} is {result.fun:.10g}. It is in this exception's .{name}: "
        note += "to carry on, " + (
            "repeat the call" if has_checkpoint else f"call minimize with x0=error.{name}.x"
        )
    else:
        note = (
            f"{calls} gave no feasible point with a finite value. The nearest is in this exception's .{name}"
        )
    if could_be_caught:
        note += f". To count such errors as failed evaluations, give catch={type(error).__name__}"
    vars(error).update({name: result, "__notes__": [*others, f"{_NOTE}{note}."]})
