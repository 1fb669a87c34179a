"""The worker process: answers pickled requests from its standard input, one at a time."""

import faulthandler
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from bbobcons import system
from bbobcons.errors import InputError, SweepError, describe
from bbobcons.user_code.code import Code
from bbobcons.user_code.loading import load_solver, survey
from bbobcons.user_code.solver_code import SolverCode
from bbobcons.workers.execution import run_trial
from bbobcons.workers.handle import CRASH_LOG, EXIT_SECONDS, Reply, Request, Response

LOADING_SECONDS = 600
_OWN_THREADS = 2  # the main thread and the listener


class Worker:
    def __init__(self, scratch: str) -> None:
        self._scratch = Path(scratch)
        self._requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
        system.lead_group()
        # A Ctrl-C that a batch system passes on must not look like the solver's own exception.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        # Take the pipes away from the solver: it reads nothing, and what it prints goes to standard error.
        incoming, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        os.dup2(2, 1)
        # The parent learns of our death when the pipe closes, so a solver's child must not keep it open.
        system.at_fork(after_in_child=lambda: os.dup2(nothing, self._replies.fileno()))
        self._crash_log = os.open(self._scratch / CRASH_LOG, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        faulthandler.enable(self._crash_log, all_threads=False)
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    def serve(self) -> None:
        while True:
            response = self._attempt(partial(self._handle, self._requests.get()))
            # A thread or a process that the user's code left behind could reach into the next trial.
            children = "multiprocessing" in sys.modules and sys.modules["multiprocessing"].active_children()
            if threading.active_count() > _OWN_THREADS or children:
                self._reply(Reply(response, last=True))
                return self._time_out(EXIT_SECONDS)  # an orderly exit lets pools free their semaphores
            self._reply(Reply(response))

    def _handle(self, request: Request) -> Response:
        os.ftruncate(self._crash_log, 0)  # Windows also logs faults that a library has handled
        if isinstance(request, SolverCode):
            loaded = _load_or_explain(f"solver {request.spec}", request.code, lambda: load_solver(request))
            return loaded if isinstance(loaded, InputError) else None
        if isinstance(request, Code):
            return _load_or_explain(f"suite {request.spec}", request, lambda: survey(request))
        # Importing a user's code does not count towards the time-out.
        self._time_out(request.timeout and request.timeout + LOADING_SECONDS)
        try:
            return run_trial(request, self._scratch, lambda: self._time_out(request.timeout), self._leave)
        finally:
            faulthandler.cancel_dump_traceback_later()

    def _attempt(self, produce: Callable[[], Response]) -> Response:
        """`run_trial` has caught the solver's errors, so an exception here is ours, and ends the sweep."""
        try:
            return produce()
        except OSError as error:
            where = f"{error.strerror} in {self._scratch.parent}"
            return SweepError(f"{where}: make room there, or set TMPDIR to another folder")
        except Exception as error:
            traceback.print_exc()
            return SweepError(f"cannot set up a trial ({describe(error)})")

    def _time_out(self, seconds: float | None) -> None:
        """This timer needs no GIL, so it also ends a solver that hangs in compiled code."""
        if seconds:
            faulthandler.dump_traceback_later(seconds, exit=True, file=self._crash_log)

    def _reply(self, reply: Reply) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        with suppress(OSError):  # the coordinator is dead, and the listener is about to end us
            pickle.dump(reply, self._replies)
            self._replies.flush()

    def _leave(self, produce: Callable[[], Response]) -> NoReturn:
        self._reply(Reply(self._attempt(produce), last=True))
        os._exit(0)

    def _listen(self, incoming: BinaryIO) -> None:
        """Queue the requests. If the coordinator dies, end this process, even in the middle of a trial."""
        try:
            while True:
                self._requests.put(pickle.load(incoming))
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)
            system.kill_group()


def _load_or_explain(what: str, code: Code | None, load: Callable[[], Any]) -> Any:
    try:
        return load()
    except InputError as error:
        return error
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        paths = {source.path for source in code.sources.values()} if code else set()
        places = [f" at {frame.filename}:{frame.lineno}" for frame in frames if frame.filename in paths]
        where = places[-1] if places else ""
        return InputError(f"cannot load {what} ({describe(error)}{where}): fix it and run again")
