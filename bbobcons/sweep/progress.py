"""Show how far a sweep is: a bar on a terminal, and now and then a plain line elsewhere."""

import shutil
import sys
import time
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from typing import Any

from bbobcons.results.records import Key, Record
from bbobcons.suites import Settings
from bbobcons.sweep.plan import cost

_BAR_SECONDS = 0.2
_FIRST_LINE_SECONDS = 5
_MOST_LINE_SECONDS = 600


class Progress:
    def __init__(self, pending: list[Key], settings: Settings, quiet: bool) -> None:
        self._settings, self._quiet = settings, quiet
        self._total, self._finished, self._failed = len(pending), 0, 0
        # By solver and dimension: the expected cost that is left, the cost that is done, and its seconds.
        self._left: defaultdict[tuple[str, int], float] = defaultdict(float)
        self._done: defaultdict[tuple[str, int], float] = defaultdict(float)
        self._seconds: defaultdict[tuple[str, int], float] = defaultdict(float)
        for key in pending:
            self._left[key.solver, key.dimension] += cost(key, settings)
        self._started = time.monotonic()
        self._busy, self._counted, self._worker_seconds = 0, 0.0, 0.0
        self._bar: Any = None
        if not quiet and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{n_fmt}% |{bar}| {desc}"
            # tqdm draws nothing on a terminal that reports no size.
            columns, rows = shutil.get_terminal_size()
            self._bar = tqdm(total=100, bar_format=layout, leave=False, ncols=columns - 1, nrows=rows)
        self._next = _FIRST_LINE_SECONDS if self._bar is None else 0.0

    def add(self, record: Record) -> None:
        group, expected = (record.solver, record.key.dimension), cost(record.key, self._settings)
        self._left[group] -= expected
        self._done[group] += expected
        self._seconds[group] += record.seconds
        self._finished += 1
        self._failed += record.went_wrong

    def show(self, workers: int) -> None:
        elapsed = time.monotonic() - self._started
        self._worker_seconds += self._busy * (elapsed - self._counted)
        self._busy, self._counted = min(workers, max(self._total - self._finished, 1)), elapsed
        if self._quiet or elapsed < self._next:
            return
        done, left = sum(self._seconds.values()), self._work_left()
        share = done / (done + left) if done else 0.0
        parts = [f"{self._finished}/{self._total} trials", *[f"{self._failed} failed"] * bool(self._failed)]
        parts.append(f"{_duration(elapsed)} elapsed")
        if not workers:
            parts.append("waiting for workers")
        elif done:
            # Wall time is used, since it includes start-up, other load and the trials that are still running.
            parts.append(f"about {_duration(self._worker_seconds * left / done / self._busy)} left")
        with suppress(OSError):  # a closed terminal or a full log file must not end the sweep
            if self._bar is not None:
                self._next = elapsed + _BAR_SECONDS
                self._bar.n = int(100 * share)
                self._bar.set_description_str(", ".join(parts))
            else:
                self._next = elapsed + min(max(elapsed / 4, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
                print(f"{int(100 * share)}% of the work", *parts, sep=", ", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()

    def _work_left(self) -> float:
        """The seconds of work that are left.

        The pace is that of the same solver in the same dimension, or else that of the solver, or else that of
        all trials.
        """

        def pace(group: tuple[str, int]) -> float:
            alike = (
                [group] if group in self._done else [other for other in self._done if other[0] == group[0]]
            )
            alike = alike or list(self._done)
            return sum(self._seconds[other] for other in alike) / sum(self._done[other] for other in alike)

        return max(sum(left * pace(group) for group, left in self._left.items()), 0.0) if self._done else 0.0


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e12))))
