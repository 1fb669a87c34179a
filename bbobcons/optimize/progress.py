"""Show the user each iteration: through a callback, and on the screen."""

import inspect
import math
import shutil
import sys
import time
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from bbobcons.errors import InputError

_ALL_SHOWN = 20  # after this many lines, further ones are shown only now and then
_BAR_SECONDS = 0.1
_SECONDS_IF_BETTER, _SECONDS_IF_NOT = 1.0, 10.0


def read_callback(callback: Any) -> Callable[[OptimizeResult], None] | None:
    """A function of the result so far, which raises StopIteration to end the run."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback is a {type(callback).__name__}: give a function of x")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        signature = inspect.signature(lambda x: None)

    def with_state(result: OptimizeResult) -> None:  # the form of SciPy's trust-constr
        if callback(result.x.copy(), result):
            raise StopIteration

    if set(signature.parameters) == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    if _takes(signature, 1):
        return lambda result: callback(result.x)
    if _takes(signature, 2):
        return with_state
    raise InputError("callback cannot be called: define it as callback(x) or callback(intermediate_result)")


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True


class Display:
    """A bar on a terminal, and elsewhere a line for each improvement."""

    def __init__(self, budget: int) -> None:
        self._lines, self._time, self._figures, self._line = 0, -math.inf, "", ""
        self._bar: Any = None
        if sys.stdout and sys.stdout.isatty():
            from tqdm import tqdm

            # tqdm draws nothing on a terminal that reports no size.
            columns, rows = shutil.get_terminal_size()
            layout = "{n_fmt}/{total_fmt} calls |{bar}| {elapsed}, {desc}"
            self._bar = tqdm(
                total=budget, file=sys.stdout, bar_format=layout, leave=False, ncols=columns - 1, nrows=rows
            )

    def after_call(self, so_far: Callable[[], OptimizeResult]) -> None:
        if self._bar is not None and time.monotonic() - self._time >= _BAR_SECONDS:
            result, self._time = so_far(), time.monotonic()
            self._bar.n = result.nfev + result.ncev
            self._bar.set_description_str(f"fun {result.fun:.10g}, maxcv {result.maxcv:.2g}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def iteration(self, result: OptimizeResult) -> None:
        if self._bar is not None:
            return
        pause = 0.0 if self._lines < _ALL_SHOWN else _SECONDS_IF_BETTER
        if time.monotonic() - self._time >= (_SECONDS_IF_NOT if _figures(result) == self._figures else pause):
            self._show(result)

    def end(self, result: OptimizeResult) -> None:
        self._show(result)
        print(result.message, flush=True)

    def _show(self, result: OptimizeResult) -> None:
        if not self._lines:
            print(f"{'nit':>7} {'nfev':>8} {'ncev':>8} {'fun':>17} {'maxcv':>10}")
        line = f"{result.nit:>7} {result.nfev:>8} {result.ncev:>8} {_figures(result)}"
        if line != self._line:
            print(line, flush=True)
        self._lines += 1
        self._time, self._figures, self._line = time.monotonic(), _figures(result), line


def _figures(result: OptimizeResult) -> str:
    return f"{result.fun:>17.10g} {result.maxcv:>10.2g}"
