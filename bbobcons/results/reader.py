"""A read-only view of a result folder. It is safe to take while a sweep runs."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bbobcons import suites
from bbobcons.errors import InputError
from bbobcons.results import export
from bbobcons.results.journal import LOGS, RECORDS, StoredTrial, read_log, read_packed_log, read_trials
from bbobcons.results.manifest import MANIFEST, Manifest, StoredProblem, read_manifest
from bbobcons.results.records import Key, Outcome, Record
from bbobcons.suites import Settings, Suite
from bbobcons.suites.interface import Baseline, Evaluated, Step, Trace

__all__ = ["Key", "Record", "ResultFolder", "Solver", "Trace", "is_result_folder", "read_folder"]


@dataclass(frozen=True)
class Solver:
    label: str
    spec: str
    options: dict[str, Any]
    path: Path  # its COCO folder
    # Whether `path` holds exactly the done and failed trials. It may not while a sweep runs, or after a kill.
    up_to_date: bool
    code_changed: bool  # its trials come from more than one version of its code
    code: list[str]  # the fingerprints of a user's code
    revisions: list[int]  # those of a built-in solver that its trials ran with


@dataclass(frozen=True, repr=False)
class ResultFolder:
    """The trials in a result folder. It can be passed wherever a path can."""

    path: Path
    manifest: Manifest
    _trials: dict[Key, StoredTrial] = field(compare=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        counts = f"{len(self._trials)} trials, {len(self.failed)} failed, {len(self.missing)} missing"
        return f"<results in {self.path}: {counts}>"

    @property
    def settings(self) -> Settings:
        return self.manifest.settings

    @property
    def suite(self) -> Suite:
        return suites.by_name(self.settings.suite)

    @property
    def problems(self) -> dict[str, StoredProblem]:
        """A user's problems, by name."""
        return {problem.name: problem for problem in self.manifest.problems}

    @property
    def versions(self) -> dict[str, str]:
        """Each library's version, or several joined by commas if it changed between runs."""
        used = self.manifest.versions
        names = dict.fromkeys(name for versions in used for name in versions)
        return {name: ", ".join(dict.fromkeys(v[name] for v in used if name in v)) for name in names}

    @cached_property
    def solvers(self) -> list[Solver]:
        ran = {(r.solver, r.revision) for t in self._trials.values() if (r := t.record).status != "skipped"}
        revisions = {
            s.label: sorted(r for label, r in ran if label == s.label) for s in self.manifest.solvers
        }
        return [
            Solver(
                stored.label,
                stored.spec,
                stored.options,
                self.path / stored.folder,
                self.suite.writes_coco_logs
                and stored.exported == export.stamp(self.logged(stored.label), self.path / stored.folder),
                len(stored.code) > 1 or len(revisions[stored.label]) > 1,
                stored.code,
                revisions[stored.label],
            )
            for stored in self.manifest.solvers
        ]

    @cached_property
    def records(self) -> list[Record]:
        """One per finished trial, by solver, function, dimension and instance."""
        rank = {stored.label: index for index, stored in enumerate(self.manifest.solvers)}
        keys = sorted(self._trials, key=lambda key: (rank[key.solver], key))
        return [self._trials[key].record for key in keys]

    @property
    def failed(self) -> list[Record]:
        """The trials that have failed, and those that a fault of the problem has broken."""
        return [record for record in self.records if record.went_wrong]

    @cached_property
    def missing(self) -> list[Key]:
        """The trials that some run on this folder planned, and none finished."""
        planned = (key for s in self.manifest.solvers for grid in s.grids for key in grid.keys(s.label))
        return list(dict.fromkeys(key for key in planned if key not in self._trials))

    def without(self, problems: Collection[str]) -> "ResultFolder":
        """A view in which these problems of a user have never run."""
        kept = [problem for problem in self.manifest.problems if problem.name not in problems]
        trials = {key: trial for key, trial in self._trials.items() if key.function not in problems}
        return ResultFolder(self.path, replace(self.manifest, problems=kept), trials)

    def write_coco_folder(self, label: str, destination: Path) -> None:
        """Write a solver's done and failed trials as COCO data, into a folder that does not exist yet."""
        name = next(stored.folder for stored in self.manifest.solvers if stored.label == label)
        with open(self.path / LOGS, "rb") as logs:
            export.write(self.logged(label), logs, self.manifest, name, destination)

    def trace(self, record: Record) -> Trace:
        """The course of a trial on a named problem. It is empty for a failed or skipped one."""
        if self.suite.writes_coco_logs:
            raise InputError(f"these are {self.settings.suite} trials: read their course with bbobcons.load")
        if (log := self._log(record)) is None:
            return Trace([], None, None)
        best, nearly_feasible = (log[name] and Evaluated(**log[name]) for name in ("best", "nearly_feasible"))
        return Trace([Step(*row) for row in log["history"]], best, nearly_feasible)

    def baseline(self, record: Record) -> Baseline:
        """The optimum of a named problem, and its true value and violation where this trial started."""
        if stored := (self._log(record) or {}).get("baseline"):
            return Baseline(*stored)
        return Baseline(self.suite.optimum(record.function), None, None)  # format 1 did not store it

    def _log(self, record: Record) -> Any:
        if record.status != "done":
            return None
        with open(self.path / LOGS, "rb") as logs:
            return read_log(logs, self._trials[record.key])

    def outcomes(self) -> Iterator[Outcome]:
        """Every trial, as a worker delivered it."""
        if self._trials:
            with open(self.path / LOGS, "rb") as logs:
                for trial in self._trials.values():
                    yield Outcome(trial.record, read_packed_log(logs, trial))

    def logged(self, label: str) -> list[StoredTrial]:
        keys = sorted(key for key in self._trials if key.solver == label)
        return [self._trials[key] for key in keys if self._trials[key].record.status != "skipped"]


def is_result_folder(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(Path(path) / MANIFEST)


def read_folder(path: str | os.PathLike[str]) -> ResultFolder:
    folder = Path(path)
    manifest = read_manifest(folder)
    return ResultFolder(folder, manifest, current_trials(folder, manifest))


def current_trials(folder: Path, manifest: Manifest) -> dict[Key, StoredTrial]:
    """The latest stored copy of each trial, without those that were discarded."""
    for name in (RECORDS, LOGS):
        if any(stored.exported for stored in manifest.solvers) and not (folder / name).exists():
            raise InputError(f"{folder / name} is gone: restore it, or use the solvers' folders on their own")
    since = {stored.label: stored.since for stored in manifest.solvers}
    problem_since: dict[int | str, int] = {stored.name: stored.since for stored in manifest.problems}
    return {
        trial.record.key: trial
        for trial in read_trials(folder)
        if trial.record.solver in since
        and trial.position >= max(since[trial.record.solver], problem_since.get(trial.record.function, 0))
    }
