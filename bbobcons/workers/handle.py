"""One worker process as its parent sees it: start it, ask it, and learn why it died.

It is a plain subprocess. multiprocessing would either fork, which is unsafe in a notebook, or import the
user's script again, which needs a `__main__` guard.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from bbobcons import system
from bbobcons.errors import SweepError
from bbobcons.results.records import Outcome, Status, unfinished
from bbobcons.suites.blame import seconds_in_problem
from bbobcons.suites.coco.scratch import make_scratch
from bbobcons.user_code.code import Code
from bbobcons.user_code.problem_code import ProblemCode
from bbobcons.user_code.solver_code import SolverCode
from bbobcons.workers.trial import Trial

IN_WORKER = "BBOBCONS_WORKER"
EXIT_SECONDS = 1
CRASH_LOG = "crash-log.txt"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# The fixed hash seed makes a solver that iterates over a set repeatable.
_ENVIRONMENT = dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONHASHSEED": "0", IN_WORKER: "1"}
# Imports make little garbage, so a worker starts faster if it looks for none until they are done.
_START = (
    "import gc, sys; gc.disable(); scratch, *sys.path = sys.argv[1:]; del sys.argv[1:]; "
    "from bbobcons.workers.process import Worker; gc.freeze(); gc.enable(); Worker(scratch).serve()"
)
_RETRIES = 2  # a busy system may refuse a process once, which must not end the sweep
_LEAST_FREE_BYTES = 1 << 20  # with less, a full disk is the likely cause of a worker's death

Request = Trial | SolverCode | Code
Response = Outcome | list[ProblemCode] | Exception | None


class Reply(NamedTuple):
    response: Response
    last: bool = False  # the worker exits after this one


@dataclass(eq=False)
class WorkerDied(Exception):
    status: int
    crash_log: str = ""  # the traceback that faulthandler wrote at a crash or a time-out
    seconds_in_problem: float | None = None  # set if it died within a call of a user's problem

    def outcome(self, trial: Trial, seconds: float) -> Outcome:
        reason, problem_is_to_blame = system.describe_exit(self.status), self.seconds_in_problem is not None
        if trial.timeout and re.search(r"(?m)^Timeout \(", self.crash_log):
            reason = f"timed out after {trial.timeout:g} s"
            # A solver that makes many slow calls is itself to blame.
            problem_is_to_blame = (self.seconds_in_problem or 0) > trial.timeout / 2
        if problem_is_to_blame:
            reason = f"in the problem's code, {reason}"
        status: Status = "broken" if problem_is_to_blame else "failed"
        return unfinished(trial.key, status, reason, self.crash_log, seconds)


def _start(command: list[str]) -> subprocess.Popen[bytes]:
    """In its own process group, Ctrl-C does not reach it, and its children can be killed with it."""
    pipe, environment = subprocess.PIPE, os.environ | _ENVIRONMENT
    for _ in range(_RETRIES):
        with suppress(OSError):
            return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, **system.OWN_GROUP)
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, **system.OWN_GROUP)


class WorkerHandle:
    def __init__(self) -> None:
        self._scratch = make_scratch()
        try:
            self._popen = _start([sys.executable, "-c", _START, str(self._scratch), *map(str, sys.path)])
        except OSError as error:
            self._scratch.rmdir()
            raise SweepError(f"cannot start a worker ({error.strerror}): give fewer jobs") from None

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    def ask(self, request: Request) -> Reply:
        assert self._popen.stdin and self._popen.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # these mean that the worker has died
            pickle.dump(request, self._popen.stdin)
            self._popen.stdin.flush()
            reply = pickle.load(self._popen.stdout)
            if reply.last:
                with suppress(subprocess.TimeoutExpired):
                    self._popen.wait(EXIT_SECONDS)
            return reply
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(5)
        self.kill()
        status, crash_log = self._popen.wait(), self._scratch / CRASH_LOG
        if status in system.STOPPED:  # this may happen before it has created its crash log
            raise WorkerDied(status)
        if not crash_log.exists() or shutil.disk_usage(self._scratch).free < _LEAST_FREE_BYTES:
            raise SweepError(
                f"a worker could not work ({system.describe_exit(status)}): check the installation, "
                f"and that {self._scratch.parent} has room"
            )
        raise WorkerDied(status, crash_log.read_text("utf-8", "replace"), seconds_in_problem(self._scratch))

    def kill(self) -> None:
        system.kill_group(self._popen)

    def clean_up(self) -> None:
        with suppress(OSError), self._popen:  # closes the pipes and waits
            pass
        system.remove_folder(self._scratch)
