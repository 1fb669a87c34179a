"""Run one trial, in a worker process."""

import hashlib
import os
import random
import time
import traceback
from collections.abc import Callable
from contextlib import closing
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from bbobcons import suites
from bbobcons.errors import Declined, describe
from bbobcons.problem.restarts import drive
from bbobcons.problem.user_settings import UserSettings
from bbobcons.results.journal import pack_log
from bbobcons.results.records import Outcome, Record, Status, unfinished
from bbobcons.suites.answer import AnswerTracker
from bbobcons.suites.blame import ProblemFault, in_problem
from bbobcons.suites.flaws import add_flaws
from bbobcons.suites.interface import Observed
from bbobcons.user_code.loading import load_as_user, load_solver
from bbobcons.workers import working_folder
from bbobcons.workers.trial import Trial


def run_trial(
    trial: Trial,
    scratch: Path,
    on_loaded: Callable[[], None],
    leave: Callable[[Callable[[], Outcome]], NoReturn],
) -> Outcome:
    """`leave` reports an outcome and ends the process, which is the only way out of some solvers."""
    solver_seed, start_seed, global_seed, flaw_seed = _seed(trial).spawn(4)
    if trial.copies:
        working_folder.enter(trial.copies)
    clock, pid = _Clock(), os.getpid()
    try:
        observe = _load_problem(trial, scratch)
    except ProblemFault as fault:
        return _ended_by(fault, trial, clock)
    np.random.seed(global_seed.generate_state(4))
    random.seed(global_seed.generate_state(8)[4:].tobytes())
    with closing(observe(trial.settings, np.random.default_rng(start_seed), scratch)) as observed:
        if trial.only_probes:
            on_loaded()
            return _probe(trial, observed)
        answer = AnswerTracker(observed)
        if trial.settings.flaws:
            answer.follow(add_flaws(observed, trial.settings.flaws, flaw_seed))
        elif observed.misleads:
            answer.follow(lambda x, rows: rows)
        conclude = partial(_conclude, trial, observed, answer, clock)
        try:
            solve = load_solver(trial.solver, trial.problem)
            on_loaded()
            clock.reset()  # without the solver's imports
            with UserSettings():  # undoes the solver's changes to np.errstate and the warning filters
                reason = drive(
                    answer.after_each_run(solve),
                    observed.meter,
                    np.random.default_rng(solver_seed),
                    restarts=trial.settings.restarts,
                    on_restart=observed.signal_restart,
                    leave=lambda: leave(partial(conclude, str(observed.meter.end_reason))),
                    scratch=scratch,
                )
        except BaseException as error:
            return _ended_by(error, trial, clock)
        finally:
            if os.getpid() != pid:  # a bare fork must not go on as a second worker
                os._exit(1)
        return conclude(reason)


class _Clock:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._wall, self._cpu = time.perf_counter(), _cpu_seconds()

    def read(self) -> tuple[float, float]:
        return round(time.perf_counter() - self._wall, 6), round(_cpu_seconds() - self._cpu, 6)


def _load_problem(trial: Trial, scratch: Path) -> Callable[..., Observed]:
    """Returns the function that opens it."""
    if not trial.problem:
        return partial(suites.by_name(trial.settings.suite).open, trial.key.case)
    from bbobcons.suites.named.observer import ObservedDefinition  # not needed for COCO

    definition, user_settings = in_problem(scratch, load_as_user, trial.problem, trial.user_settings)
    return partial(
        ObservedDefinition, definition, recheck=trial.checks, probe=trial.probe, user_settings=user_settings
    )


def _probe(trial: Trial, observed: Any) -> Outcome:
    probe = observed.take_probe()
    return Outcome(Record(*trial.key, "done", "probed"), pack_log(astuple(probe)) if probe else b"")


def _conclude(trial: Trial, observed: Observed, answer: AnswerTracker, clock: _Clock, reason: str) -> Outcome:
    meter = observed.meter
    if meter.fault:
        return _ended_by(meter.fault, trial, clock)
    seconds, cpu_seconds = clock.read()  # without the checks
    try:
        account = observed.finish(answer.point())._asdict()
    except ProblemFault as fault:
        return _ended_by(fault, trial, clock)
    log = pack_log(account.pop("log"))
    account |= {"restarts": meter.restarts, "seconds": seconds, "cpu_seconds": cpu_seconds}
    return Outcome(Record(*trial.key._replace(dimension=len(meter.x0)), "done", reason, **account), log)


def _ended_by(error: BaseException, trial: Trial, clock: _Clock) -> Outcome:
    status: Status = "failed"
    reason, shown = describe(error), error
    if isinstance(error, Declined):
        return unfinished(trial.key, "skipped", str(error), "", clock.read()[0])
    if isinstance(error, ProblemFault):
        status, reason, shown = "broken", str(error), error.__cause__ or error
    return unfinished(trial.key, status, reason, "".join(traceback.format_exception(shown)), clock.read()[0])


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _seed(trial: Trial) -> np.random.SeedSequence:
    """The solver plays no part, so that renaming or moving it changes nothing."""
    identity = repr((trial.settings.seed, trial.settings.suite, *trial.key[1:]))
    return np.random.SeedSequence(int.from_bytes(hashlib.sha256(identity.encode()).digest()))
