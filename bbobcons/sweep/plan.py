"""A trial's expected cost, and the order in which trials run."""

from collections import Counter, deque

from bbobcons import suites
from bbobcons.errors import SweepError, option
from bbobcons.results.records import Key, Record
from bbobcons.suites import Settings

# A solver that has never finished a trial starts with this many, spread from its shortest to its longest.
TRYOUTS = 8


def cost(key: Key, settings: Settings) -> float:
    """The suite's guess, in any unit. The progress display learns each solver's pace as it runs."""
    return suites.by_name(settings.suite).cost(key.case, settings)


class Schedule:
    """The longest trials run first, so that no worker is left alone with one at the end.

    Before those come a few tryouts, which tell a broken solver from one that fails only on large problems.
    """

    def __init__(self, pending: list[Key], settings: Settings, unproven: set[str]) -> None:
        ordered = sorted(pending, key=lambda key: (-cost(key, settings), key[1:]))
        self._tryouts: dict[str, list[Key]] = {}
        for label in sorted(unproven):
            if len(own := [key for key in reversed(ordered) if key.solver == label]) > TRYOUTS:
                self._tryouts[label] = [
                    own[step * (len(own) - 1) // (TRYOUTS - 1)] for step in range(TRYOUTS)
                ]
        first = [key for keys in zip(*self._tryouts.values(), strict=True) for key in keys]
        self._waiting = deque(dict.fromkeys(first + ordered))
        self._first = set(first)
        self._failures: Counter[str] = Counter()  # of the solvers whose tryouts have all failed so far

    def take(self) -> Key | None:
        """The next trial. While a solver looks broken, only tryouts are handed out."""
        if not self._waiting or (self._failures and self._waiting[0] not in self._first):
            return None
        return self._waiting.popleft()

    def forget(self, key: Key) -> None:
        """A trial has ended without an outcome, so its solver's tryouts can no longer all fail."""
        if key in self._tryouts.get(key.solver, ()):
            self._end_tryouts(key.solver)

    def _end_tryouts(self, label: str) -> None:
        self._tryouts.pop(label, None)
        del self._failures[label]

    def note(self, record: Record) -> None:
        if record.status != "failed":
            self._end_tryouts(record.solver)
        elif record.key in self._tryouts.get(record.solver, ()):
            self._failures[record.solver] += 1
            if self._failures[record.solver] == TRYOUTS:
                raise SweepError(
                    f"{record.solver!r} failed on every trial so far ({record.reason}): "
                    f"fix it, or give {option('keep_going', True)} to run the rest"
                )
