"""Against a real Dask scheduler and workers, all on the loopback interface."""

import asyncio
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL

import pytest

import bbobcons
from bbobcons.results import versions
from bbobcons.results.reader import read_folder
from tests.support import (
    ABORTED,
    LONG_GRACE,
    PATIENCE,
    SMALL,
    WINDOWS,
    finished,
    is_alive,
    kill,
    logs,
    needs_dask,
    pids_in,
    posix_only,
    press_ctrl_c,
    started,
    wait_until,
)

pytestmark = [pytest.mark.usefixtures("own_folder"), needs_dask]

QUIET = {"module": "dask", "stdout": DEVNULL, "stderr": DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# It notes its process in the working folder, and waits there while a file says so.
SOLVER = """
import os, time, walk

def solve(problem, rng):
    open(f"{os.getpid()}.pid", "w").close()
    while os.path.exists("hold"):
        open("held", "w").close()
        time.sleep(0.02)
    walk.solve(problem, rng)

def once(problem, rng):
    solve(problem, rng)
    open("hold", "w").close()
"""
FLAGS = ("--dimensions", 2, "--functions", "1-12", "--instances", 1, "--budget", 20, "--no-restarts")


def start_worker(stack, address, folder):
    flags = (*LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", folder, "--preload", LONG_GRACE)
    return stack.enter_context(started("worker", address, *flags, cwd=folder, **QUIET))


def test_a_cluster_of_processes_from_its_start_to_its_loss(tmp_path_factory, monkeypatch):
    """One test, since its three processes take seconds to start. The steps that destroy them come last."""
    import distributed

    home, first, second = (tmp_path_factory.mktemp(name) for name in ("scheduler", "worker", "worker"))
    Path("mine.py").write_text(SOLVER)
    with ExitStack() as stack:
        flags = (*LOOPBACK, "--port", 0, "--scheduler-file", home / "address.json")
        scheduler = stack.enter_context(started("scheduler", *flags, cwd=home, **QUIET))
        wait_until(lambda: any(path.read_text().endswith("}") for path in home.glob("address.json")))
        address = json.loads((home / "address.json").read_text())["address"]
        workers = {folder: start_worker(stack, address, folder) for folder in (first, second)}
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            a_crash_fails_its_trial_only(client)
            own_problems_travel(client)
            other_versions_are_refused(client, monkeypatch)
        ctrl_c_ends_the_trials(address, workers)
        the_logs_equal_a_local_runs_although_a_worker_is_killed(address, workers)
        a_lost_scheduler_stops_the_sweep(address, scheduler)


def a_crash_fails_its_trial_only(client):
    def aborts_once(problem, rng):
        return os.abort() if len(problem.g(problem.x0)) == 3 else None

    (failed,) = bbobcons.run(solvers=aborts_once, client=client, output="aborts", **SMALL).failed
    assert failed.function == 2 and failed.reason.endswith(ABORTED)
    assert len(client.nthreads()) == 2  # the client is still open, and no Dask worker died


def own_problems_travel(client):
    Path("problems.py").write_text(
        "import bbobcons, walk\nall = [bbobcons.Definition('p', lambda x: x @ x, [1, 1])]"
    )
    sweep = {
        "solvers": "walk.py:solve",
        "suite": "problems.py:all",
        "instances": 1,
        "budget": 20,
        "quiet": True,
    }
    local = bbobcons.run(output="own-local", jobs=1, **sweep)
    remote = bbobcons.run(output="own-remote", client=client, **sweep)
    assert [r.x for r in local.records] == [r.x for r in remote.records] and remote.ok


def other_versions_are_refused(client, monkeypatch):
    different = versions.installed() | {"numpy": "1.0"}
    with monkeypatch.context() as patch:
        patch.setattr(versions, "installed", lambda: different)
        with pytest.raises(bbobcons.SweepError, match=r"worker has numpy .*, not 1\.0"):
            bbobcons.run(solvers="random-search", client=client, output="mixed", **SMALL)


def ctrl_c_ends_the_trials(address, workers):
    for folder in workers:
        (folder / "hold").touch()
    with started(
        "run", "--solver", "mine.py:solve", "--scheduler", address, "--output", "stopped", *FLAGS
    ) as process:
        wait_until(lambda: all((folder / "held").exists() for folder in workers))
        press_ctrl_c(process)
        assert process.wait(PATIENCE) == 130
    wait_until(lambda: not any(is_alive(pid) for folder in workers for pid in pids_in(folder)))
    assert not read_folder("stopped").records
    for folder in workers:
        for path in (folder / "hold", folder / "held", *folder.glob("*.pid")):
            path.unlink()


def the_logs_equal_a_local_runs_although_a_worker_is_killed(address, workers):
    doomed, other = workers
    sweep = SMALL | {"solvers": ["mine.py:solve", "random-search"], "functions": "1-10"}
    assert bbobcons.run(output="local", **sweep).ok
    for folder in workers:  # or the other could run every trial while the doomed one is starting
        (folder / "hold").touch()
    remote = in_background(scheduler=address, **sweep)
    wait_until((doomed / "held").exists)
    (other / "hold").unlink()
    wait_until(lambda: finished("results") >= 3)
    workers[doomed].kill()
    assert remote.result(PATIENCE).ok
    assert logs("results") == logs("local")
    assert pids_in(other)
    wait_until(lambda: not any(map(is_alive, pids_in(doomed) + pids_in(other))))


def a_lost_scheduler_stops_the_sweep(address, scheduler):
    with started(
        "run", "--solver", "mine.py:once", "--scheduler", address, "--output", "lost", *FLAGS
    ) as process:
        wait_until(lambda: finished("lost"))
        scheduler.terminate()
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert "the cluster failed" in errors and [r.status for r in read_folder("lost").records] == ["done"]


@pytest.mark.parametrize("keywords", [{"scheduler": "nonsense://"}, {"client": "no client"}])
def test_a_bad_scheduler_or_client_is_refused_before_any_work(keywords):
    with pytest.raises(bbobcons.InputError):
        bbobcons.run(solvers="random-search", **SMALL | keywords)
    assert not os.path.exists("results")


@pytest.fixture
def local_cluster(tmp_path):
    """Starts without workers. Those that it makes itself are threads of this process."""
    import dask
    import distributed

    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "processes": False,
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0, "temporary-directory": str(tmp_path)}),
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        Path("mine.py").write_text(SOLVER)
        yield cluster, client


def test_an_asynchronous_client_is_refused_on_its_own_loop_and_served_from_a_thread(local_cluster):
    import distributed

    cluster, _ = local_cluster
    cluster.scale(1)

    async def main():
        address = cluster.scheduler_address
        async with distributed.Client(address, asynchronous=True, set_as_default=False) as client:
            sweep = SMALL | {"solvers": "random-search", "client": client}
            with pytest.raises(bbobcons.InputError, match=r"asynchronous.*asyncio\.to_thread"):
                bbobcons.run(**sweep)
            assert not os.path.exists("results")
            return await asyncio.to_thread(bbobcons.run, **sweep)

    assert [record.status for record in asyncio.run(main()).records] == ["done"] * 3


def in_background(**sweep):
    return ThreadPoolExecutor(1).submit(bbobcons.run, **SMALL | {"solvers": "mine.py:solve"} | sweep)


def running_trial():
    """The process that holds a trial, once there is one."""
    wait_until(lambda: any(map(is_alive, pids_in("."))))
    return next(filter(is_alive, pids_in(".")))


def expire_job(cluster, stack):
    """Start a worker, and end it as a batch system does: with all its processes, one after the other."""
    worker = start_worker(stack, cluster.scheduler_address, Path.cwd())
    trial = running_trial()
    kill(trial) if WINDOWS else os.kill(trial, signal.SIGTERM)
    worker.kill()
    wait_until(lambda: not is_alive(trial))


def test_a_trial_whose_jobs_expire_runs_again_or_stays_missing(local_cluster):
    cluster, client = local_cluster
    Path("hold").touch()
    with ExitStack() as stack:
        sweep = in_background(client=client, functions=1)
        for _ in range(3):
            expire_job(cluster, stack)
        with pytest.raises(bbobcons.SweepError, match="1 trials are missing"):
            sweep.result(PATIENCE)
        assert (read_folder("results").records, len(read_folder("results").missing)) == ([], 1)

        sweep = in_background(client=client)
        expire_job(cluster, stack)
        Path("hold").unlink()
        cluster.scale(1)
        assert [record.status for record in sweep.result(PATIENCE).records] == ["done"] * 3


@posix_only("signals to send to a worker")
@pytest.mark.parametrize(
    ("stop", "on_dask"), [(signal.SIGINT, True), (signal.SIGINT, False), (signal.SIGTERM, False)]
)
def test_a_signal_that_reaches_a_trial_first_is_no_failure(stop, on_dask, request):
    Path("mine.py").write_text(SOLVER)
    Path("hold").touch()
    cluster, client = request.getfixturevalue("local_cluster") if on_dask else (None, None)
    if on_dask:
        cluster.scale(1)
    sweep = in_background(client=client, functions=1)
    os.kill(first := running_trial(), stop)
    wait_until(lambda: not is_alive(first))
    Path("hold").unlink()
    assert [record.status for record in sweep.result(PATIENCE).records] == ["done"]
    assert len(pids_in(".")) == 2


def test_an_adaptive_cluster_grows(local_cluster):
    """Its trials wait until three run at once. One worker alone would never finish."""
    cluster, client = local_cluster
    cluster.adapt(minimum=0, maximum=3, interval="100ms")
    Path("hold").touch()
    sweep = in_background(client=client, functions="1-40")
    wait_until(lambda: len(pids_in(".")) == 3)
    Path("hold").unlink()
    assert len(sweep.result(PATIENCE).records) == 40
