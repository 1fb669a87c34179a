"""Tell a fault in a problem's code from one in the solver, also when the process dies of it."""

import mmap
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from bbobcons.errors import describe

RAISED = "the problem raised"
_MARK = "in-problem"
_TIME = struct.Struct("d")  # when the problem's code was entered, and 0 outside it


class ProblemFault(Exception):
    """The problem's code has raised an exception, which is this one's `__cause__`."""


def in_problem(scratch: Path, function: Callable[..., Any], *arguments: object) -> Any:
    """Call a problem's code."""
    mark = _mark(scratch)
    _TIME.pack_into(mark, 0, time.monotonic())
    try:
        return function(*arguments)
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        raise ProblemFault(f"{RAISED} {describe(error)}") from error
    finally:
        _TIME.pack_into(mark, 0, 0.0)


def seconds_in_problem(scratch: Path) -> float | None:
    """For how long the dead process that had this folder was in a problem's code. None if it was not."""
    with suppress(OSError, struct.error):
        if entered := _TIME.unpack((scratch / _MARK).read_bytes())[0]:
            return time.monotonic() - entered
    return None


@cache
def _mark(scratch: Path) -> mmap.mmap:
    with open(scratch / _MARK, "w+b", buffering=0) as file:
        file.write(bytes(_TIME.size))
        return mmap.mmap(file.fileno(), _TIME.size)
