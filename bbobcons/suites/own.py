"""A user's own problems. Only a worker holds their code; the coordinator knows their outlines."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from bbobcons import values
from bbobcons.errors import InputError
from bbobcons.suites.definition import Definition
from bbobcons.suites.named import NamedSuite

MAX_PROBLEMS = 100_000


class OwnSuite(NamedSuite):
    def __init__(self, outlines: Mapping[str, Any]) -> None:
        """To choose problems, it is enough to know the `dimension` and `kind` of each."""
        super().__init__(outlines.keys, outlines.__getitem__)

    def optimum(self, name: str) -> None:
        """A user's optimum is stored in each trial's log instead."""


SUITE = OwnSuite({})  # enough to read results


def as_definitions(given: Any, what: str) -> list[Definition]:
    """From a definition, a list or dict of them, or a function that returns such."""
    given = given() if callable(given) and not isinstance(given, type) and _takes_nothing(given) else given
    given = given.values() if isinstance(given, Mapping) else given
    problems = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for problem in problems:
        if not isinstance(problem, Definition):
            raise InputError(f"{what} holds a {type(problem).__name__}: give a list of bbobcons.Definition")
    if not 0 < len(problems) <= MAX_PROBLEMS:
        raise InputError(
            f"{what} has {len(problems)} problems: give 1 to {MAX_PROBLEMS:,} bbobcons.Definition"
        )
    name, count = Counter(values.fold(problem.name) for problem in problems).most_common(1)[0]
    if count > 1:
        name = next(problem.name for problem in problems if values.fold(problem.name) == name)
        raise InputError(f"{count} problems in {what} are named {name!r}: give each its own name")
    return problems


def _takes_nothing(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except (TypeError, ValueError):
        return False
    return True
