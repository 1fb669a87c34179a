"""A file of all finished evaluations, from which a run can go on. docs/simulations.md gives its format."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, SoftFileLock, Timeout

from bbobcons import system
from bbobcons.errors import InputError
from bbobcons.optimize.evaluating.functions import Evaluation, Kind
from bbobcons.problem import Array

FORMAT = 1
_MARK = "bbobcons_checkpoint"
_SYNC_SECONDS = 1.0  # waiting for the disk after every evaluation would slow a cheap function down
_SAME_VALUE = 1e-9  # relative, since another processor may round differently
_MOST_CHECKS = 4
_NOISE_RANGES = 100  # how far a stored value may be from new ones, in units of the range of those


class Checkpoint:
    """Opens the file for this run alone, and reads what it holds.

    Args:
        problem: what must not change between the runs, by the names under which an error reports it.
        seed: stored in a new file. The attribute `seed` is the one that the file holds.
    """

    def __init__(self, path: Any, problem: dict[str, Any], seed: str) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
            raise InputError(f"checkpoint is {path!r:.40}: give the path of a file")
        self.path, self.seed = Path(path).expanduser(), seed
        # The places in the file of the evaluations that this run has not used yet, oldest first.
        self._unused: dict[bytes, list[int]] = {}
        self._dimension, self._synced = len(problem["x0"]), -np.inf
        lock_file, fix = f"{self.path.resolve()}.lock", "wait for it, or use another file"
        try:
            with ExitStack() as stack:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = stack.enter_context(self.path.open("a+b"))
                if not (ends_with_holder := system.can_lock(self.path)):
                    fix += f". If that run was killed, delete {lock_file}"
                stack.enter_context((FileLock if ends_with_holder else SoftFileLock)(lock_file, timeout=0))
                self._read_header(json.loads(json.dumps(problem)))
                self._read_evaluations()
                self.close = stack.pop_all().close
        except Timeout:
            raise InputError(f"another run is writing the checkpoint {self.path}: {fix}") from None
        except OSError as error:
            raise InputError(
                f"cannot use the checkpoint {self.path} ({error.strerror}): give a file that can be written"
            ) from None

    def append(self, x: Array, evaluation: Evaluation) -> None:
        value, constraints, caught, error = evaluation
        if evaluation.is_fatal:  # the next run tries this point again
            return
        line: dict[str, Any] = {"x": x.tolist()}
        if value is not None or error:
            line["f"] = value
        if constraints is not None:
            line["constraints"] = [None if part is None else part.tolist() for part in constraints]
        self._write(json.dumps(line | {"caught": caught} if caught else line))

    def take(self, kind: Kind, x: Array) -> Evaluation | None:
        """Each stored evaluation is used once, so that a repeated call of a noisy f is a new sample."""
        if not (self._unused and (places := self._unused.get(key := _key(kind, x)))):
            return None
        if len(places) == 1:
            del self._unused[key]
        return self._read_at(places.pop(0))[2]

    def unused(self) -> Iterator[tuple[Kind, Array, Evaluation]]:
        return map(self._read_at, sorted(place for places in self._unused.values() for place in places))

    def check_functions(self, evaluate: Callable[[Kind, Array], Evaluation]) -> None:
        """Refuse functions that no longer give the stored values, judged by one stored point."""
        for kind, place in self._samples.items():
            _, x, stored = self._read_at(place)
            then, now = _numbers(stored), list[Array]()
            for _ in range(_MOST_CHECKS):  # further ones show whether a difference is noise
                now.append(_numbers(evaluate(kind, x)))
                if now[-1].shape != then.shape:
                    break
                noise = np.ptp(now, axis=0)
                allowed = _NOISE_RANGES * noise + _SAME_VALUE * np.abs(then).max()
                if is_same := bool((np.abs(now[-1] - then) <= allowed).all()):
                    break
            if now[-1].shape != then.shape or not is_same:
                what = {"f": "fun", "g": "the constraints", "simulation": "the simulation"}[kind]
                raise self._other_problem(f"the values of {what} differ at a stored point")

    def _read_header(self, problem: dict[str, Any]) -> None:
        self._file.seek(0)
        line = self._file.readline()
        is_torn = b"\n" not in line and b"\r" not in line
        if is_torn and f'{{"{_MARK}"'.encode().startswith(line[: len(_MARK) + 3]):
            self._file.truncate(0)  # it is new, or its run was killed as it began
            return self._write(json.dumps({_MARK: FORMAT, "seed": self.seed, "problem": problem}))
        try:
            stored = json.loads(line)
            if stored[_MARK] == FORMAT:
                self.seed, then = str(stored["seed"]), dict(stored["problem"])
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{self.path} is not a checkpoint in UTF-8: use another file") from None
        if stored[_MARK] != FORMAT:
            raise InputError(f"the checkpoint {self.path} has the format {stored[_MARK]}: upgrade bbobcons")
        if changed := [name for name in problem if then.get(name) != problem[name]]:
            raise self._other_problem(f"it differs in {', '.join(changed)}")

    def _read_evaluations(self) -> None:
        place, finite = self._file.tell(), dict[Kind, list[int]]()
        for number, line in enumerate(self._file, 2):
            try:
                kind, x, evaluation = self._parse(line)
            except (ValueError, TypeError, KeyError):
                if not line.endswith(b"\n"):  # the run was killed in mid-write
                    self._file.truncate(place)
                    break
                if line.strip():
                    raise InputError(
                        f"line {number} of the checkpoint {self.path} is damaged: delete it"
                    ) from None
            else:
                self._unused.setdefault(_key(kind, x), []).append(place)
                if not evaluation.caught and np.isfinite(_numbers(evaluation)).all():
                    finite.setdefault(kind, []).append(place)
                if not line.endswith(b"\n"):
                    self._write("")
            place += len(line)
        # Different functions often agree at the start and at the minimum, but seldom in between.
        self._samples = {kind: places[len(places) // 3] for kind, places in finite.items()}

    def _read_at(self, place: int) -> tuple[Kind, Array, Evaluation]:
        self._file.seek(place)
        return self._parse(self._file.readline())

    def _parse(self, line: bytes) -> tuple[Kind, Array, Evaluation]:
        stored = json.loads(line)
        x = np.array(stored["x"], dtype=float).reshape(self._dimension)
        kind: Kind = "g" if "f" not in stored else "simulation" if "constraints" in stored else "f"
        value = None if kind != "f" and stored.get("f") is None else float(stored["f"])
        constraints = None
        if kind != "f":
            constraints = [None if part is None else np.array(part, float) for part in stored["constraints"]]
        return kind, x, Evaluation(value, constraints, tuple(stored.get("caught", ())))

    def _write(self, line: str) -> None:
        self._file.write(line.encode() + b"\n")
        self._file.flush()
        if time.monotonic() >= self._synced + _SYNC_SECONDS:
            with suppress(OSError):  # some file systems cannot
                os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _other_problem(self, how: str) -> InputError:
        return InputError(f"the checkpoint {self.path} is of another problem, as {how}: use another file")


def _key(kind: Kind, x: Array) -> bytes:
    return hashlib.blake2b(kind.encode() + x.tobytes(), digest_size=16).digest()


def _numbers(evaluation: Evaluation) -> Array:
    """The evaluation's values in one array, with NaN where `fun` has raised."""
    value, constraints, _, error = evaluation
    parts = [[np.nan] if part is None else part for part in constraints or ()]
    return np.concatenate([[np.nan if error else value or 0.0], *parts])
