"""The solvers in result folders. The parts of one experiment are one solver."""

import math
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bbobcons.reporting.reading.algorithms import Algorithm, Cell, Incident, LoggedTrial
from bbobcons.reporting.reading.coco_logs import read_info
from bbobcons.reporting.reading.cut import EVERYTHING, Cut
from bbobcons.reporting.reading.wording import counted
from bbobcons.results.merging import best_copies, differences
from bbobcons.results.reader import Key, Record, ResultFolder, Solver
from bbobcons.suites import Settings


class SolverPart(NamedTuple):
    """One solver in one result folder."""

    folder: ResultFolder
    solver: Solver
    origin: Path  # as the user knows it

    @property
    def suite(self) -> str:
        return self.folder.settings.suite

    @property
    def flaws(self) -> str:
        return self.folder.settings.describe_flaws()


@dataclass
class JoinedSolver:
    """One solver in all the folders that hold parts of its experiment."""

    parts: list[SolverPart]
    notes: list[str] = field(default_factory=list)
    cut: Cut = EVERYTHING  # its budget is applied only once the logs are read

    @property
    def settings(self) -> Settings:
        return self.parts[0].folder.settings

    @cached_property
    def trials(self) -> dict[Key, tuple[SolverPart, Record]]:
        records = ((r for r in part.folder.records if r.solver == part.solver.label) for part in self.parts)
        copies = sorted(best_copies(records).items())
        return {
            key: (self.parts[index], record) for key, (index, record) in copies if self.cut.keeps(*key.case)
        }

    def described(self, by_answer: bool) -> Algorithm:
        """The solver with everything but its trials' logs."""
        first, settings = self.parts[0], self.settings
        label, options = first.solver.label, first.solver.options
        algorithm = Algorithm(label, first.origin, {}, [], notes=[*self.notes], source="sweep")
        algorithm.suite, algorithm.flaws = first.suite, first.flaws
        algorithm.incidents = [
            Incident(record.status, record.dimension, record.function, record.instance, record.reason)
            for _, record in self.trials.values()
            if record.status != "done"
        ]
        algorithm.budget = None if settings.total_budget else settings.budget
        versions: dict[str, dict[str, None]] = {}
        for part in self.parts:
            for name, used in part.folder.versions.items():
                versions.setdefault(name, {}).update(dict.fromkeys(used.split(", ")))
        shown = {
            "more data": ", ".join(str(part.origin) for part in self.parts[1:]),
            "solver": first.solver.spec,
            "options": ", ".join(f"{name} = {value!r}" for name, value in options.items()) or "defaults",
            "budget": f"{algorithm.budget:.12g} × dimension" if algorithm.budget else settings.total_budget,
            "seed": settings.seed,
            "restarts": "yes" if settings.restarts else "no",
            "flaws": first.flaws,
            "stop at": settings.stop_at,
            "versions": "; ".join(f"{name} {', '.join(used)}" for name, used in versions.items()),
        }
        algorithm.settings = {name: value for name, value in shown.items() if value not in ("", None)}
        planned = {key for part in self.parts for key in part.folder.missing if key.solver == label}
        if missing := [key for key in planned - self.trials.keys() if self.cut.keeps(*key.case)]:
            algorithm.notes.append(
                f"{label} is unfinished: {counted(len(missing), 'planned trial')} missing and not counted. "
                "Run the same command again to add them."
            )
        if any(part.solver.code_changed for part in self.parts):
            algorithm.notes.append(f"{label} has trials from more than one version of its code.")
        records = [record for _, record in self.trials.values()]
        algorithm.by_answer = (
            by_answer
            and any(record.answer is not None for record in records)
            and all(record.answer is not None for record in records if record.best_value is not None)
        )
        return algorithm


def join(parts: Iterable[SolverPart]) -> list[JoinedSolver]:
    solvers: list[JoinedSolver] = []
    for part in {(part.origin.resolve(), part.solver.label): part for part in parts}.values():
        label, notes = part.solver.label, []
        for solver in (solver for solver in solvers if solver.parts[0].solver.label == label):
            found = (differences(other.folder, part.folder, label) for other in solver.parts)
            if not (why := next(filter(None, found), "")):
                solver.parts.append(part)
                break
            notes.append(f"{solver.parts[0].origin} and {part.origin} count as two solvers: {why}.")
        else:
            solvers.append(JoinedSolver([part], notes[:1]))
    return solvers


def with_record(trial: LoggedTrial, record: Record) -> LoggedTrial:
    """Add what a sweep knows of a done trial, and its log does not show."""
    calls = record.nfev + record.ncev
    return replace(
        trial,
        first_feasible=math.inf if record.best_value is None else np.fmin(calls, trial.first_feasible),
        least_violation=record.violation or math.nan,
        seconds_per_call=record.cpu_seconds / max(calls, 1),
    )


def read_coco(solver: JoinedSolver, scratch: Path, by_answer: bool) -> Algorithm:
    algorithm = solver.described(by_answer)
    logged: dict[tuple[Path, Cell, int], LoggedTrial] = {}
    for part in solver.parts:
        data = part.solver.path
        if not part.solver.up_to_date:  # a sweep is running, or was killed
            data = Path(tempfile.mkdtemp(dir=scratch)) / data.name
            part.folder.write_coco_folder(part.solver.label, data)
        for info in sorted(path for path in data.glob("*.info") if not path.name.startswith(".")):
            for file in read_info(info)[0]:
                algorithm.files += [file.info, file.data]
                logged |= {(part.origin, file.cell, trial.instance): trial for trial in file.trials}
    for part, record in solver.trials.values():
        cell = record.dimension, record.function
        if trial := logged.get((part.origin, cell, record.instance)):
            trial = with_record(trial, record) if record.status == "done" else trial
            if by_answer and record.answer_error is not None:
                violation = record.answer_violation or 0.0
                trial = replace(trial, first_feasible=math.inf if violation else 0, least_violation=violation)
                trial = trial.ending_at(record.answer_error)
            algorithm.cells.setdefault(cell, []).append(trial)
        elif record.status != "skipped":
            reason = f"Its log is not in {part.origin}"
            algorithm.incidents.append(Incident("unread", *cell, record.instance, reason))
    algorithm.cells = dict(sorted(algorithm.cells.items()))
    return algorithm
