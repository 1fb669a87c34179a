"""Make a solver stop when its run has ended, however it is written, and notice its child processes' calls."""

import ctypes
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bbobcons import system
from bbobcons.problem.meter import Meter, RunEnded, Uncountable
from bbobcons.system import WAKE_UP

# A solver that has been refused this often catches everything, and will not stop by itself.
MAX_REFUSALS = 10
CLEAN_UP_SECONDS = 2.0  # for a solver whose own thread has got the exception
_PASS_ON_SECONDS = 0.3  # for a pool to pass an exception on
_LOOK_SECONDS = 0.1
_RETRY_SECONDS = 0.001


class Guard:
    """Made and run by the thread that runs the solver.

    Args:
        leave: ends the whole process. Without it, a solver that waits for its threads in vain is interrupted.
        scratch: the folder for the alarm file, by which a child process reports that it has evaluated.
    """

    def __init__(self, meter: Meter, leave: Callable[[], None] | None, scratch: Path | None) -> None:
        self._meter, self._leave, self._scratch = meter, leave, scratch
        self._pid, self._thread, self._loop = os.getpid(), threading.get_ident(), _running_loop()
        self._refusals = 0
        self._deadline = float("inf")
        self._alarm: Path | None = None
        self._watcher: threading.Thread | None = None
        self._over = threading.Event()
        self._lock = threading.RLock()  # not the meter's, which a thread holds for as long as f takes
        self._handler = 0  # the address of the signal handler, if this guard installed it
        self._is_solving = False

    def run(self, solve: Callable[[], str]) -> str:
        """This is no context manager, since an interruption could come as `__exit__` begins, and skip it."""
        self._open()
        try:
            try:
                self._is_solving = True
                return solve()
            finally:
                self._is_solving = False
                with self._lock:  # the watcher may be about to interrupt, and a debugger can pause it there
                    pass
                _meet_interruption()
        finally:
            self._close()

    def _open(self) -> None:
        self._meter.on_refusal, self._meter.alarm = self._refused, self.alarm
        _ACTIVE.append(self)
        if WAKE_UP and not self._leave and not system.signal_handler(WAKE_UP):
            with suppress(ValueError):  # not the main thread
                signal.signal(WAKE_UP, _wake_up)
                self._handler = system.signal_handler(WAKE_UP)

    def _close(self) -> None:
        with self._lock:
            self._over.set()
        if os.getpid() != self._pid:  # a bare fork has come this far
            return
        _ACTIVE.remove(self)
        if WAKE_UP and self.can_be_woken:
            signal.signal(WAKE_UP, signal.SIG_DFL)
        if self._watcher:
            self._watcher.join()
        self._hear_alarm()
        if self._alarm:
            shutil.rmtree(self._alarm.parent, ignore_errors=True)
        self._meter.close()

    @property
    def can_be_woken(self) -> bool:
        """Whether the signal's handler is still this guard's. A library may have replaced it meanwhile."""
        if not (WAKE_UP and self._handler and signal.getsignal(WAKE_UP) is _wake_up):
            return False
        return system.signal_handler(WAKE_UP) == self._handler

    def alarm(self, watch: bool = True) -> Path | None:
        """The file that a child process creates if it evaluates. Most solvers never need one."""
        with self._lock:
            if not (self._alarm or self._over.is_set()):
                self._alarm = Path(tempfile.mkdtemp(prefix="bbobcons-", dir=self._scratch), "alarm")
            if watch:
                self._watch(float("inf"))
            return self._alarm

    def look_at_alarm(self) -> None:
        if self._alarm and self._alarm.exists():
            self._watch(float("inf"))

    def detach_in_child(self) -> None:
        """Run in a forked child.

        From now on, a call of f or g creates the alarm file and wakes the parent.
        """
        self._lock, self._over = threading.RLock(), threading.Event()
        self._meter.detach_in_child(self._alarm)
        sound_alarm = self._meter.on_refusal

        def sound_alarm_and_wake() -> None:
            try:
                sound_alarm()
            finally:
                with suppress(OSError):
                    if WAKE_UP and self._alarm and self._alarm.exists():
                        os.kill(self._pid, WAKE_UP)

        self._meter.on_refusal = sound_alarm_and_wake

    def _refused(self) -> None:
        # In another thread or a task, the exception may never reach the solver's own code.
        in_another_thread = threading.get_ident() != self._thread
        aside = in_another_thread or _running_loop() is not self._loop
        if not self._over.is_set():
            self._refusals += 1
            if self._leave and (aside or self._refusals > MAX_REFUSALS):
                self._give_up()
            if self._leave or aside:
                self._watch(_PASS_ON_SECONDS if in_another_thread else CLEAN_UP_SECONDS)
            if aside and type(threading.current_thread()).__module__ == "multiprocessing.dummy":
                raise RuntimeError("the run is over")  # a ThreadPool passes on only an `Exception`
        if aside:  # this alone ends a thread without a traceback, and stops an event loop
            raise SystemExit("the run is over")

    def _watch(self, seconds: float) -> None:
        with self._lock:
            self._deadline = min(self._deadline, time.monotonic() + seconds)
            if not (self._watcher or self._over.is_set()):
                self._watcher = threading.Thread(target=self._keep_watch, daemon=True)
                self._watcher.start()

    def _keep_watch(self) -> None:
        pause = _LOOK_SECONDS
        while not self._over.wait(pause):
            if self._hear_alarm():
                self._watch(_PASS_ON_SECONDS)
            if time.monotonic() > self._deadline:
                # Until the solver stops: it may swallow an interruption, or miss one as it begins to wait.
                pause = CLEAN_UP_SECONDS if self._give_up() else _RETRY_SECONDS

    def _hear_alarm(self) -> bool:
        if heard := bool(self._alarm and self._alarm.exists()):
            meter = self._meter
            meter.fault = meter.fault or Uncountable()
            meter.end_reason = meter.end_reason or str(meter.fault)
            meter.close()
        return heard

    def _give_up(self) -> bool:
        """End the process, or interrupt the solver. Returns False if that must be tried again shortly."""
        self._hear_alarm()
        with self._meter.lock, self._lock:
            if self._leave and not self._over.is_set():
                self._leave()
            return self._interrupt()

    def _interrupt(self) -> bool:
        thread, kind = ctypes.c_ulong(self._thread), ctypes.py_object(RunEnded)
        raise_in, starting = ctypes.pythonapi.PyThreadState_SetAsyncExc, getattr(threading, "_limbo", None)
        wake_up = WAKE_UP if _has_handler() else None
        # In Python 3.11 a starting thread has its parent's id. It would take the exception and die, and the
        # parent would wait for it for ever. A call between this test and `raise_in` would let others run.
        if starting or not self._is_solving:
            return False
        raise_in(thread, kind)  # never taken back: in 3.11 that makes every later profiler or debugger hang
        # Under a debugger, 3.11 also hangs in any Python function that is called here, so call none.
        if wake_up:
            signal.pthread_kill(self._thread, wake_up)
        return True


def _meet_interruption() -> None:
    """Any call of a Python function makes a thread meet an exception that is on its way to it."""


def _wake_up(*_: object) -> None:
    """The handler of the signal from the watcher or a forked child. It runs even during a wait."""
    for guard in list(_ACTIVE):
        guard.look_at_alarm()


def _has_handler() -> bool:
    return any(guard.can_be_woken for guard in list(_ACTIVE))


def _running_loop() -> object:
    with suppress(KeyError, AttributeError, RuntimeError):
        return sys.modules["asyncio"].get_running_loop()
    return None


_ACTIVE: list[Guard] = []


def _before_fork() -> None:
    # Forking beside a thread risks a deadlock, so where we can, we start none until a child wakes us.
    for guard in list(_ACTIVE):
        guard.alarm(watch=threading.active_count() > 1 or not _has_handler())


def _after_fork_in_child() -> None:
    while _ACTIVE:
        _ACTIVE.pop().detach_in_child()


system.at_fork(before=_before_fork, after_in_child=_after_fork_in_child)
