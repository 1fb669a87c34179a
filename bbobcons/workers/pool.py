"""Worker processes, each of which may die without harm to the others."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any

from bbobcons import system
from bbobcons.errors import InputError, SweepError
from bbobcons.results.records import Outcome
from bbobcons.user_code.code import Code
from bbobcons.user_code.problem_code import ProblemCode
from bbobcons.user_code.solver_code import SolverCode
from bbobcons.workers.handle import Reply, Request, WorkerDied, WorkerHandle
from bbobcons.workers.trial import Trial

GRACE_SECONDS = 1  # after a worker was stopped from outside, for the sweep to be stopped too
_ATTEMPTS = 3  # if a trial's worker is told to stop this often, the trial itself is sending the signal


class Pool:
    """Starts a process for each thread that calls it at the same time, and keeps them for later calls."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[WorkerHandle] = []
        self._all: set[WorkerHandle] = set()
        self._closed = threading.Event()

    def load(self, what: str, code: SolverCode | Code) -> Any:
        """Check a solver and its options, or list a file's problems, in a worker, where a crash is safe."""
        loading = ThreadPoolExecutor(1).submit(self._ask, code)
        while not loading.done():  # on Windows, Ctrl-C is noticed only between waits
            wait([loading], timeout=0.1)
        try:
            return loading.result()
        except WorkerDied as death:
            cause = system.describe_exit(death.status)
            raise InputError(f"cannot load {what} ({cause}): fix it and run again") from None

    def run(self, trial: Trial, attempts: int = _ATTEMPTS) -> Outcome:
        started = time.perf_counter()
        try:
            return self._ask(trial)
        except WorkerDied as death:
            seconds = time.perf_counter() - started
            was_told_to_stop = death.status in system.STOPPED
            # A batch system ends a job's processes one by one. If the sweep is next, the trial did not fail.
            if was_told_to_stop or (death.status in system.KILLED and not death.crash_log):
                self._closed.wait(GRACE_SECONDS)
            self._require_open()
            if was_told_to_stop and attempts > 1:
                return self.run(trial, attempts - 1)
            return death.outcome(trial, seconds)

    def close(self) -> None:
        """Kill the processes, also in the middle of a trial."""
        with self._lock:
            self._closed.set()
            idle, self._idle = self._idle, []
            for process in self._all:
                process.kill()
        for process in idle:
            self._retire(process)

    def _ask(self, request: Request) -> Any:
        process, reply = self._take(), Reply(None, last=True)
        try:
            reply = process.ask(request)
        finally:
            with self._lock:
                if keep := not (reply.last or self._closed.is_set()):
                    self._idle.append(process)
            if not keep:
                self._retire(process)
        if isinstance(reply.response, Exception):
            raise reply.response
        return reply.response

    def _take(self) -> WorkerHandle:
        with self._lock:
            self._require_open()
            if not self._idle:
                self._all.add(process := WorkerHandle())
                return process
            process = self._idle.pop()
        if process.alive:
            return process
        self._retire(process)
        return self._take()

    def _retire(self, process: WorkerHandle) -> None:
        with self._lock:
            self._all.discard(process)
        process.kill()
        process.clean_up()

    def _require_open(self) -> None:
        if self._closed.is_set():
            raise SweepError("the sweep was stopped")


def survey(code: Code) -> list[ProblemCode]:
    """The problems in a user's file, as a new process finds them."""
    with closing(Pool()) as pool:
        return pool.load(f"suite {code.spec}", code)
