"""Read the trials on named problems, with the error that a sweep's closing table uses as their value."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from bbobcons.errors import InputError, option
from bbobcons.problem import Array
from bbobcons.reporting.reading.algorithms import NO_VALUE, Algorithm, LoggedTrial, Optimum
from bbobcons.reporting.reading.cut import Cut
from bbobcons.reporting.reading.sweeps import JoinedSolver, with_record
from bbobcons.reporting.reading.wording import counted, listed, ranges
from bbobcons.results.identity import mixed_problems
from bbobcons.results.reader import Key
from bbobcons.results.scoring import NamedTrial, Scoring
from bbobcons.suites.interface import Step

CLEARLY_BETTER = 1e-3  # as an error


def feasible_steps(history: Sequence[Step], tolerance: float = 0.0) -> Array:
    """The rows of (f calls, g calls, least feasible value so far)."""
    steps = [step[:3] for step in history if step.violation <= tolerance and math.isfinite(step.value)]
    rows = np.array(steps, dtype=float).reshape(-1, 3)
    rows[:, 2] = np.minimum.accumulate(rows[:, 2])
    return rows


def read_named(
    solvers: Sequence[JoinedSolver], cut: Cut, nearly_feasible: bool, by_answer: bool
) -> list[Algorithm]:
    """Read all solvers at once, because they share f*, the starts and the runs that are left out."""
    tolerance, *others = {solver.settings.tolerance if nearly_feasible else 0.0 for solver in solvers}
    if others:
        raise InputError(
            f"the folders differ in their tolerance: report them without {option('nearly_feasible')}"
        )
    variables: dict[str, int] = {}
    for record in (record for solver in solvers for _, record in solver.trials.values()):
        variables[str(record.function)] = max(variables.get(str(record.function), 0), record.dimension)
    cut = cut.with_names(variables)
    solvers = [replace(solver, cut=cut) for solver in solvers]
    left_out, notes = _left_out(solvers)
    done = [_done_trials(solver, left_out, by_answer) for solver in solvers]
    scoring = Scoring((trial for own in done for trial in own.values()), tolerance)
    notes += scoring.warnings()
    if guessed := listed(scoring.guessed_starts):
        notes.append(f"f(x0) is not stored for {guessed}: the solvers' first value stands for it.")
    algorithms = []
    for solver, own in zip(solvers, done, strict=True):
        algorithm = solver.described(by_answer)
        algorithm.tolerance = tolerance
        algorithm.settings["start"] = solver.settings.start
        algorithm.incidents = [replace(i, dimension=variables[str(i.function)]) for i in algorithm.incidents]
        for key, (_, record) in solver.trials.items():
            name = str(record.function)
            if record.status != "skipped" and (name, record.instance) not in left_out:
                cell = variables[name], name
                algorithm.optima[cell] = Optimum(
                    scoring.references.get(name, math.inf), name in scoring.optima
                )
                algorithm.cells.setdefault(cell, []).append(
                    _scored(own[key], scoring, tolerance, by_answer)
                    if key in own
                    else LoggedTrial.failure(record.instance, solver.settings.evaluations(cell[0]))
                )
        algorithm.notes += notes
        if near := sum(
            _gain(t, scoring, tolerance, solver.settings.tolerance) > CLEARLY_BETTER for t in own.values()
        ):
            algorithm.notes.append(
                f"In {counted(near, 'run')}, {algorithm.label} did clearly better at slightly infeasible "
                f"points. They count only with {option('nearly_feasible', True)}."
            )
        algorithms.append(cut.apply(algorithm))
    return algorithms


def _done_trials(
    solver: JoinedSolver, left_out: set[tuple[str, int]], by_answer: bool
) -> dict[Key, NamedTrial]:
    """Their histories are cut before they are scored, so that nothing beyond the budget can set f*."""
    trials = {}
    for key, (part, record) in solver.trials.items():
        if record.status == "done" and (str(record.function), record.instance) not in left_out:
            trial, budget = NamedTrial.read(part.folder, record), solver.cut.evaluations(record.dimension)
            history = [step for step in trial.history if step.nfev + step.ncev <= budget]
            if by_answer and record.answer_value is not None and record.answer_violation is not None:
                history.append(Step(record.nfev, record.ncev, record.answer_value, record.answer_violation))
            trials[key] = trial._replace(history=history)
    return trials


def _scored(trial: NamedTrial, scoring: Scoring, tolerance: float, by_answer: bool) -> LoggedTrial:
    record, rows = trial.record, feasible_steps(trial.history, tolerance)
    value, violation = trial.least(tolerance), min((s.violation for s in trial.history), default=math.nan)
    rows[:, 2] = np.fmin(scoring.error(trial, rows[:, 2]), NO_VALUE)
    progress = np.vstack([rows, (record.nfev, record.ncev, rows[:, 2].min(initial=NO_VALUE))])
    history = None if trial.run[3] == "random" else np.array(trial.history, dtype=float).reshape(-1, 4)
    scored = with_record(LoggedTrial(record.instance, rows, progress, history=history), record)
    if by_answer and record.answer_violation is not None:
        violation, answer = record.answer_violation, record.answer_value
        value = (
            answer if answer is not None and math.isfinite(answer) and violation <= tolerance else math.inf
        )
        scored = scored.ending_at(float(scoring.error(trial, value)))
    first_feasible = 0 if value < math.inf else math.inf
    return replace(scored, best_value=value, first_feasible=first_feasible, least_violation=violation)


def _gain(trial: NamedTrial, scoring: Scoring, tolerance: float, wider: float) -> float:
    """By how much the error would fall under the wider tolerance."""
    if not trial.least(wider) < trial.least(tolerance):
        return 0.0
    gap = scoring.yardstick(trial).gap
    return (trial.least(tolerance) - trial.least(wider)) / gap if gap else math.inf


def _left_out(solvers: Sequence[JoinedSolver]) -> tuple[set[tuple[str, int]], list[str]]:
    """The runs that no solver is judged on, by problem and instance, and notes that say why."""
    folders = [part.folder for solver in solvers for part in solver.parts]
    records = [record for solver in solvers for _, record in solver.trials.values()]
    runs = {(str(record.function), record.instance) for record in records}
    names = {name for name, _ in runs}
    mixed = {name: why for name, why in mixed_problems(folders).items() if name in names}
    notes = [
        f"Left out for all: {listed(name for name in mixed if mixed[name] == why)}, {why}."
        for why in sorted(set(mixed.values()))
    ]
    edited = {name for folder in folders for name, problem in folder.problems.items() if problem.code[1:]}
    if edited := (edited & names) - mixed.keys():
        notes.append(f"The trials on {listed(sorted(edited))} come from more than one version of its code.")
    if broken := {(str(record.function), record.instance) for record in records if record.status == "broken"}:
        by_name = groupby(sorted(broken), lambda run: run[0])
        shown = listed(f"{name} (run {ranges(instance for _, instance in group)})" for name, group in by_name)
        notes.append(f"Left out for all: {shown}, where a fault of the problem ended a trial.")
    return broken | {run for run in runs if run[0] in mixed}, notes
