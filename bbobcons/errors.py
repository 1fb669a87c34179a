"""The errors that users see, and the wording that they share."""

import difflib
from collections.abc import Iterable
from contextvars import ContextVar
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

NOT_RESTARTED = (
    "not restarted, as the solver read neither problem.x0 nor problem.restarts, and drew from none of rng, "
    "np.random and random: for restarts, seed its own generator from rng, or start it at problem.x0"
)
# Set by the command line, whose users know an option as a flag.
on_command_line = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix."""


class SweepError(RuntimeError):
    """A sweep stopped early. Its finished trials are kept, and the message says how to go on."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped a sweep."""

    def __init__(self, signal_number: int) -> None:
        super().__init__("Stopped. Finished trials are kept: run the same command again to resume")
        self.signal_number = signal_number


class Declined(Exception):
    """Raised by a solver that does not apply to a problem, with the reason. A sweep skips that trial."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest."""
    choices = {choice.lower(): choice for choice in known}
    if nearest := difflib.get_close_matches(str(name).lower(), choices, n=1):
        fix = f"did you mean {choices[nearest[0]]!r}?"
    else:
        fix = f"choose from {', '.join(choices.values())}" if choices else "there are none to choose from"
    return InputError(f"unknown {kind} {name!r}: {fix}")


def listed(names: Iterable[str], most: int = 8) -> str:
    shown = list(dict.fromkeys(names))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


def option(name: str, value: object = None) -> str:
    """An option as this user writes it: --if-changed rerun, or if_changed="rerun". True is a bare flag."""
    if on_command_line.get():
        flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
        return flag if value is None or isinstance(value, bool) else f"{flag} {value}"
    return name if value is None else f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def require_extra(module: str, extra: str) -> None:
    """Check, without importing it, that an optional dependency is installed."""
    if find_spec(module.partition(".")[0]) is None:
        raise InputError(f'{module} is not installed: in the bbobcons checkout, run pip install ".[{extra}]"')


def import_extra(module: str, extra: str) -> ModuleType:
    require_extra(module, extra)
    return import_module(module)


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
