"""The Dask back end. Each Dask worker runs its trials in a `Pool` of its own, just as a local sweep does."""

import asyncio
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from bbobcons.errors import InputError, SweepError, describe, import_extra
from bbobcons.results import versions
from bbobcons.results.records import Outcome
from bbobcons.workers.backends import TRIALS_IN_FLIGHT, Finished, TrialLost
from bbobcons.workers.pool import Pool
from bbobcons.workers.trial import Trial

_CONNECT_SECONDS = 10
_REPLY_SECONDS = 3
_RECOUNT_SECONDS = 2
_IDLE_SECONDS = 60
_QUEUED_TRIALS = 5000
_QUEUED_BYTES = 256 << 20
_ATTEMPTS = 3  # Dask itself also moves a trial a few times before it gives up one attempt


class Cluster:
    """Connects to the scheduler at `address`, or uses a client that stays the caller's."""

    def __init__(self, address: str | None, client: Any) -> None:
        self._distributed = distributed = import_extra("distributed", "cluster")
        self._owns_client = client is None
        if client is None:
            try:
                client = distributed.Client(str(address), timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError):
                raise InputError(
                    f"no Dask scheduler answers at {address!r}: give its address, such as tcp://127.0.0.1:8786"
                ) from None
        elif address is not None or not isinstance(client, distributed.Client) or client.status != "running":
            raise InputError(
                "client is not an open distributed.Client: give one, or else a scheduler address"
            )
        elif client.asynchronous:  # the sweep would block the event loop that the client needs
            raise InputError(
                "client is asynchronous, and a sweep would block its event loop: give a plain Client, "
                "or use await asyncio.to_thread(bbobcons.run, ...)"
            )
        self._client, self._closed = client, False
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        self._submitted = 0
        self._sweep = uuid.uuid4().hex
        self._versions = versions.installed()
        self._threads, self._counted = 0, -float("inf")

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with suppress(Exception):  # the scheduler is busy; if it is gone, the trials will say so
                self._threads = sum(self._client.nthreads(callback_timeout=_REPLY_SECONDS).values())
            self._counted = time.monotonic()
        return self._threads

    def room(self, size: int) -> int:
        """Queue many trials, since an adaptive cluster grows with the work that its scheduler can see."""
        return max(TRIALS_IN_FLIGHT * max(self.workers, 1), min(_QUEUED_TRIALS, _QUEUED_BYTES // size))

    def submit(self, trial: Trial, report: Callable[[Finished], None]) -> None:
        # Dask would search a tuple's items for tasks, but leaves a partial alone.
        task = partial(_run_remotely, self._sweep, self._versions, trial)
        self._submitted += 1
        try:
            waiting = self._run_to_its_end(trial, task, priority=-self._submitted)
            future = asyncio.run_coroutine_threadsafe(waiting, self._client.loop.asyncio_loop)
        except Exception as error:
            raise _cluster_failed(error) from None
        future.add_done_callback(lambda done: report(done.result))

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        with suppress(Exception):  # nothing is left to stop on a cluster that is gone
            self._client.sync(self._cancel, callback_timeout=_REPLY_SECONDS)
        with suppress(Exception):
            self._client.run(_stop_remotely, self._sweep, callback_timeout=_REPLY_SECONDS)
        if self._owns_client:
            with suppress(Exception):
                self._client.close(timeout=_REPLY_SECONDS)

    async def _run_to_its_end(self, trial: Trial, task: Callable[[], Outcome], priority: int) -> Outcome:
        """Solvers run in subprocesses, so a Dask worker that dies is not the trial's fault: try again."""
        for _ in range(_ATTEMPTS):
            try:
                self._futures.add(future := self._client.submit(task, pure=False, priority=priority))
                return await future
            except self._distributed.KilledWorker:
                if self._closed:
                    break
            except SweepError:
                raise
            except (Exception, asyncio.CancelledError) as error:
                raise _cluster_failed(error) from None
        raise TrialLost(trial.key)

    async def _cancel(self) -> None:
        await self._client.cancel(list(self._futures), asynchronous=True)


def _cluster_failed(error: BaseException) -> SweepError:
    return SweepError(
        f"the cluster failed ({describe(error)[:200]}): check that it is up and has bbobcons installed, "
        "and run the same command again to resume"
    )


class _RemotePool(Pool):
    """A sweep's pool on a Dask worker. It closes itself when unused, since a killed sweep cannot close it."""

    def __init__(self, sweep: str) -> None:
        super().__init__()
        self.running, self.used, self.versions = 0, True, versions.installed()
        del self.versions["python"]  # its patch release changes no result
        threading.Thread(target=self._expire, args=(sweep,), daemon=True).start()

    def _expire(self, sweep: str) -> None:
        while True:
            time.sleep(_IDLE_SECONDS)
            with _pools_lock:
                if not (self.running or self.used):
                    del _pools[sweep]
                    break
                self.used = False
        self.close()


_pools: dict[str, _RemotePool] = {}
_pools_lock = threading.Lock()


@contextmanager
def _pool_of(sweep: str) -> Iterator[_RemotePool]:
    with _pools_lock:
        pool = _pools[sweep] = _pools.get(sweep) or _RemotePool(sweep)
        pool.running += 1
    try:
        yield pool
    finally:
        with _pools_lock:
            pool.running, pool.used = pool.running - 1, True


def _run_remotely(sweep: str, expected: dict[str, str], trial: Trial) -> Outcome:
    with _pool_of(sweep) as pool:
        if differences := "; ".join(versions.differences(pool.versions, expected)):
            raise SweepError(f"a Dask worker has {differences}: install the same versions everywhere")
        return pool.run(trial)


def _stop_remotely(sweep: str) -> None:
    with _pool_of(sweep) as pool:
        pool.close()
