"""Evaluate many points: here, in processes of our own, or through the user's executor or map."""

import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import cloudpickle
import numpy as np

from bbobcons.errors import InputError, describe
from bbobcons.machine import usable_cores
from bbobcons.optimize.evaluating.functions import Evaluation, Functions, Kind
from bbobcons.problem import Array

MAX_PROCESSES = 1024
_LOOK_SECONDS = 0.2  # a wait without a timeout would not hear Ctrl-C on Windows
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_Results = list[tuple[Array, Evaluation]]


class Workers:
    """Reads the `workers` argument. Processes start at the first evaluation, and end with `close`."""

    def __init__(self, workers: Any, functions: Functions) -> None:
        self._functions, self._task = functions, _Task(functions)
        self._processes = 0  # how many we start ourselves
        self._executor: Any = None
        self._map: Callable[..., Any] = map
        if isinstance(workers, type):
            raise InputError(f"workers is the class {workers.__name__}: give an instance of it")
        if hasattr(client := getattr(workers, "__self__", workers), "get_executor"):
            self._executor = client.get_executor(pure=False)  # or Dask would take equal calls for one
        elif hasattr(workers, "submit"):
            self._executor = workers
        elif callable(mapper := getattr(workers, "imap", workers)):
            self._map = mapper
        elif workers is not None and (count := _read_count(workers)) > 1:
            self._processes = count
        self.is_parallel = bool(self._processes or self._executor or self._map is not map)

    def evaluate(self, kind: Kind, points: Array, deadline: float) -> Iterator[tuple[Array, Evaluation]]:
        """Yield each point with its evaluation as it finishes. An error or the deadline stops new ones."""
        if self._functions.vectorized and (self._processes or not self.is_parallel):
            shares = np.array_split(points, min(len(points), self._processes or 1))
        else:
            shares = list(points[:, None])
        if self._processes or self._executor:
            yield from self._submit(kind, shares, deadline)
            return
        left = len(points)
        for results in self._map(partial(self._task, kind), shares):
            if isinstance(results, list):
                left -= len(results)
                yield from results
        if left:
            raise InputError("workers does not act like map: workers(function, items) must give each result")

    def evaluate_one(self, kind: Kind, x: Array) -> Evaluation:
        ((_, evaluation),) = self.evaluate(kind, x[None], np.inf)
        return evaluation.unless_fatal()

    def _submit(self, kind: Kind, shares: list[Array], deadline: float) -> Iterator[tuple[Array, Evaluation]]:
        if self._processes and not self._executor:
            self._executor = _start_processes(self._processes, self._task.pickled)
        task = _run_installed_task if self._processes else self._task
        waiting, running, done = shares[::-1], set[Future[_Results]](), queue.SimpleQueue[Future[_Results]]()
        # A worker gets its next point only once its last result is stored, so a kill loses one at most.
        most_running = self._processes or getattr(self._executor, "_max_workers", len(shares))
        try:
            while waiting or running:
                while waiting and len(running) < most_running:
                    running.add(future := self._executor.submit(task, kind, waiting.pop()))
                    future.add_done_callback(done.put)
                try:
                    future = done.get(timeout=_LOOK_SECONDS)
                except queue.Empty:
                    continue
                if future in running:  # or else we have cancelled it
                    running.remove(future)
                    yield from (results := future.result())
                    if time.monotonic() >= deadline or any(one.is_fatal for _, one in results):
                        waiting, running = [], {other for other in running if not other.cancel()}
        except BrokenExecutor as error:
            if not self._processes:
                raise
            raise BrokenExecutor(f"a worker has died, or could not start ({describe(error):.400})") from error
        finally:
            for future in running:
                future.cancel()

    def close(self) -> None:
        if self._processes and self._executor:
            self._executor.shutdown(kill_workers=True)


class _Task:
    """Travels by cloudpickle, so that lambdas and a notebook's functions work with any executor."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions

    def __call__(self, kind: Kind, points: Array) -> _Results:
        """The results name their points, so they may come back in any order."""
        return list(zip(points, self._functions.at_points(kind, points), strict=True))

    @cached_property
    def pickled(self) -> bytes:
        try:
            return cloudpickle.dumps(self._functions)
        except Exception as error:
            raise InputError(
                f"your functions cannot be sent to other processes ({describe(error)}): "
                "open files and the like inside them, or give workers=ThreadPoolExecutor(...)"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_task, (self.pickled,)


def _load_task(pickled: bytes) -> _Task:
    return _Task(pickle.loads(pickled))


def _read_count(workers: Any) -> int:
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        if workers == -1:
            return usable_cores()
        if 0 < int(workers) <= MAX_PROCESSES:
            return int(workers)
    raise InputError(
        f"workers is {workers!r:.40}: give a number of processes up to {MAX_PROCESSES}, "
        "-1 for all cores, an executor, or a function like map"
    )


def _start_processes(count: int, pickled: bytes) -> Any:
    from loky import ProcessPoolExecutor

    # Numerical libraries would otherwise start a thread for every core in every worker.
    threads = str(max(1, usable_cores() // count))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    return ProcessPoolExecutor(count, initializer=_install, initargs=(pickled, os.getpid()), env=limits)


_installed: list[_Task] = []  # a worker keeps its task here, so that it receives the data only once


def _install(pickled: bytes, parent: int) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent answers Ctrl-C, and then ends its workers
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()
    _installed.append(_load_task(pickled))


def _run_installed_task(kind: Kind, points: Array) -> _Results:
    return _installed[0](kind, points)


def _end_with_parent(pid: int) -> None:
    """A parent that is killed cannot end its workers, nor the programs that they have started."""
    import psutil

    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_LOOK_SECONDS)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
