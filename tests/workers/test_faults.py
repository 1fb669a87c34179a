"""Every fault with real processes."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

import bbobcons
from bbobcons.results.reader import read_folder
from tests.support import (
    LONG_GRACE,
    PATIENCE,
    SMALL,
    WALK,
    WINDOWS,
    blocks,
    command,
    is_alive,
    kill,
    logs,
    pids_in,
    posix_only,
    press_ctrl_c,
    started,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("own_folder")

FAULTY = """
import ctypes, faulthandler, os, signal, subprocess, sys, time

def solve(problem, rng, fault):
    problem.f(problem.x0)
    if len(problem.g(problem.x0)) == 3 and not os.path.exists("mended"):
        exec(fault)
"""
# Function 1 has one constraint. The trials on it hang, after all others.
STUCK = f"""
import os, subprocess, sys, time
{WALK.replace("def solve", "def walk")}
def solve(problem, rng):
    if len(problem.g(problem.x0)) == 1 and not os.path.exists("mended"):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        for pid in (child.pid, os.getpid()):
            open(f"{{pid}}.pid", "w").close()
        time.sleep(600)
    walk(problem, rng)
"""
FLAGS = ("--dimensions", 2, "--functions", "1-3", "--instances", "1-2", "--budget", 20, "--jobs", 1)
FAULTS = {
    "raises": ("1 / 0", "ZeroDivisionError: division by zero", "exec(fault)"),
    "exits": ("sys.exit(0)", "SystemExit: 0", "exec(fault)"),
    "interrupts": ("raise KeyboardInterrupt", "KeyboardInterrupt", "exec(fault)"),
    "allocates": ("bytearray(2**60)", "MemoryError", "exec(fault)"),
    "leaves": ("os._exit(0)", "exited with status 0", ""),
    "aborts": ("os.abort()", "the process" if WINDOWS else "SIGABRT", "" if WINDOWS else "in solve"),
    "segfaults": ("faulthandler._read_null()", "access violation" if WINDOWS else "SIGSEGV", "in solve"),
}
if not WINDOWS:
    FAULTS["is-killed"] = "os.kill(os.getpid(), signal.SIGKILL)", "memory", ""
    FAULTS["forks"] = "os.abort() if os.fork() else time.sleep(600)", "SIGABRT", "in solve"
HOLD_THE_GIL = "ctypes.PyDLL('kernel32').Sleep(600_000)" if WINDOWS else "ctypes.PyDLL(None).sleep(600)"
START_A_CHILD = (
    "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)']); "
    "open(f'{child.pid}.pid', 'w').close()"
)


def faulty(label, fault):
    Path("faulty.py").write_text(FAULTY)
    return {"name": "faulty.py:solve", "label": label, "options": {"fault": fault}}


def test_a_fault_costs_that_trial_only(capsys):
    solvers = [faulty(label, fault) for label, (fault, *_) in FAULTS.items()]
    folder = bbobcons.run(solvers=[faulty("sound", "pass"), *solvers], **SMALL | {"quiet": False})
    summary = capsys.readouterr().out
    assert not folder.ok
    assert [(record.solver, record.function) for record in folder.failed] == [(label, 2) for label in FAULTS]
    for record in read_folder("results").failed:
        _, cause, place = FAULTS[record.solver]
        assert cause in record.reason and place in record.traceback
        assert f"{record.reason} (f2 2-D instance 1)" in summary
        for function in (1, 3):
            assert logs(f"results/{record.solver}/data_f{function}") == logs(
                f"results/sound/data_f{function}"
            )


def test_a_worker_that_cannot_start_is_tried_again_before_the_sweep_stops(monkeypatch):
    refusals, start = [OSError(11, "busy")] * 4, subprocess.Popen

    def refuse_at_first(*arguments, **keywords):
        if refusals:
            raise refusals.pop()
        return start(*arguments, **keywords)

    monkeypatch.setattr(subprocess, "Popen", refuse_at_first)
    with pytest.raises(bbobcons.SweepError, match=r"cannot start a worker \(busy\)"):
        bbobcons.run(solvers="random-search", **SMALL | {"functions": 1})
    assert len(refusals) == 1 and bbobcons.run(solvers="random-search", **SMALL).ok


def test_a_hang_times_out():
    solvers = [faulty("sleeps", "time.sleep(600)"), faulty("compiled", HOLD_THE_GIL)]
    folder = bbobcons.run(solvers=solvers, timeout=0.5, **SMALL | {"functions": 2, "jobs": 2})
    assert [record.reason for record in folder.records] == ["timed out after 0.5 s"] * 2
    assert all("in solve" in record.traceback for record in folder.failed)


def test_a_crash_and_a_hang_cost_no_healthy_trial_and_leave_no_child():
    solvers = [
        faulty("crashes", f"{START_A_CHILD}; faulthandler._read_null()"),
        faulty("hangs", f"{START_A_CHILD}; time.sleep(600)"),
    ]
    folder = bbobcons.run(solvers=solvers, timeout=3, **SMALL)
    assert [record.status for record in folder.records] == ["done", "failed", "done"] * 2
    assert folder.failed[1].reason == "timed out after 3 s"
    assert len(pids_in(".")) == 2
    wait_until(lambda: not any(map(is_alive, pids_in("."))))


def test_a_failed_trial_is_unsolved_at_the_full_budget_until_retried():
    Path("faulty.py").write_text(FAULTY.replace("rng, fault", "rng, fault='1 / 0'"))
    sweep = ("run", "--solver", "faulty.py:solve", *FLAGS)
    assert command(*sweep).returncode == 1
    for kind in ("dat", "tdat"):
        trials = blocks(Path(f"results/solve/data_f2/bbobexp_f2_DIM2.{kind}").read_text())
        assert trials == [[(1, 0, 1e20), (40, 0, 1e20)]] * 2
    Path("mended").touch()
    assert command(*sweep).returncode == 1
    assert command("run", "--solver", "random-search", *FLAGS).returncode == 0
    retried = command(*sweep, "--retry-failed")
    assert (retried.returncode, retried.stderr) == (0, "2 of 6 trials to run\n")
    command(*sweep, "--output", "clean")
    assert logs("results/solve") == logs("clean/solve")


def test_a_declined_trial_is_neither_solved_nor_failed(capsys):
    declines = faulty("picky", "import bbobcons; raise bbobcons.Declined('too many')")
    folder = bbobcons.run(solvers=declines, **SMALL | {"quiet": False})
    assert folder.ok and not folder.missing
    assert [record.status for record in folder.records] == ["done", "skipped", "done"]
    assert not any("f2" in name for name in logs("results"))
    summary = capsys.readouterr().out
    assert "(2) 0." in summary and "1 x too many" in summary


def test_a_solver_that_catches_everything_neither_overspends_nor_hangs():
    def solve(problem, rng):
        while True:
            try:  # noqa: SIM105
                problem.f(problem.x0)
            except:  # noqa: E722
                pass

    records = bbobcons.run(solvers=solve, **SMALL).records
    assert [(record.status, record.reason, record.nfev) for record in records] == [
        ("done", "budget spent", 40)
    ] * 3


def test_a_solver_may_print_read_and_change_folder(capfd):
    noisy = "print('hello'); os.write(1, b'raw'); assert not sys.stdin.read(); os.chdir('..')"
    assert bbobcons.run(solvers=faulty("noisy", noisy), **SMALL).ok
    assert "hello" in capfd.readouterr().err


def test_a_solver_that_fails_on_everything_stops_the_sweep_and_may_be_mended():
    Path("broken.py").write_text("def solve(problem, rng): pass")
    grid = SMALL | {"functions": "1-54"}
    with pytest.raises(bbobcons.SweepError, match="without calling problem"):
        bbobcons.run(solvers="broken.py:solve", **grid)
    assert len(read_folder("results").records) == 8
    assert len(bbobcons.run(solvers="broken.py:solve", keep_going=True, **grid).failed) == 54
    Path("broken.py").write_text(WALK)
    assert bbobcons.run(solvers="broken.py:solve", **grid).ok


def test_failing_on_the_largest_problems_does_not_stop_the_sweep():
    def solve(problem, rng):
        problem.f(problem.x0[:2])

    folder = bbobcons.run(solvers=solve, **SMALL | {"dimensions": "2-40", "instances": "1-2"})
    assert (len(folder.records), len(folder.failed)) == (36, 30)


@pytest.mark.parametrize(
    "stop",
    [
        "interrupt",
        "kill",
        pytest.param("terminate", marks=posix_only("SIGTERM")),
        pytest.param("terminate all", marks=posix_only("SIGTERM")),
        "kill all",
    ],
)
def test_a_stopped_sweep_keeps_its_trials_leaves_nothing_and_resumes(stop):
    Path("stuck.py").write_text(STUCK)
    Path("scratch").mkdir()
    sweep = ("run", "--solver", "stuck.py:solve", *FLAGS)
    Path("patient.py").write_text(f"{LONG_GRACE}; import bbobcons.cli; bbobcons.cli.main()")
    with started(
        *sweep, module="patient", env=os.environ | {"TMPDIR": os.path.abspath("scratch")}
    ) as process:
        wait_until(lambda: len(pids_in(".")) == 2 and len(read_folder("results").records) == 4)
        if stop.endswith("all"):  # as a batch system or taskkill does, with the sweep itself last
            for pid in pids_in("."):
                os.kill(pid, signal.SIGTERM) if stop == "terminate all" else kill(pid)
            wait_until(lambda: not any(map(is_alive, pids_in("."))))
        if is_killed := stop.startswith("kill"):
            process.kill()
        elif stop == "interrupt":
            press_ctrl_c(process)
        else:
            process.terminate()
        _, errors = process.communicate(timeout=PATIENCE)
    wait_until(lambda: not any(map(is_alive, pids_in("."))))
    if stop != "kill all" and not (is_killed and WINDOWS):  # where a worker cannot delete its open files
        assert os.listdir("scratch") == []
    assert [record.status for record in read_folder("results").records] == ["done"] * 4
    if not is_killed:
        assert process.returncode == 128 + (signal.SIGINT if stop == "interrupt" else signal.SIGTERM)
        assert "run the same command again to resume" in errors and "Traceback" not in errors
        assert len(logs("results")) == 8
    Path("mended").touch()
    kept = read_folder("results").records
    resumed = bbobcons.run(solvers="stuck.py:solve", **SMALL | {"instances": "1-2"})
    assert resumed.ok and len(resumed.records) == 6 and set(kept) < set(resumed.records)


def test_ctrl_c_stops_a_solver_that_hangs_on_import():
    Path("slow.py").write_text("import os, time\nopen(f'{os.getpid()}.pid', 'w').close()\ntime.sleep(600)")
    with started("run", "--solver", "slow.py:solve", *FLAGS) as process:
        wait_until(lambda: pids_in("."))
        press_ctrl_c(process)
        _, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, errors.strip()) == (130, "Stopped")
    wait_until(lambda: not any(map(is_alive, pids_in("."))))


def test_a_running_sweep_shows_its_status_and_refuses_a_second():
    Path("stuck.py").write_text(STUCK)
    with started("run", "--solver", "stuck.py:solve", *FLAGS):
        wait_until(lambda: pids_in(".") and len(read_folder("results").records) == 4)
        with pytest.raises(bbobcons.InputError, match="another sweep is running"):
            bbobcons.run(solvers="random-search", **SMALL)
        status = command("status", "results").stdout
    assert "a sweep is running" in status
    assert ["solve", "4", "0", "0", "2"] in [line.split() for line in status.splitlines()]
    assert "results: incomplete" in command("status", "results").stdout


@posix_only("limit on the size of files")
def test_a_full_disk_loses_no_finished_trial():
    import resource

    def limit_file_size():  # writes beyond it fail half-way, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    sweep = ("run", "--solver", "walk.py:solve", *FLAGS, "--instances", "1-20")
    full = command(*sweep, preexec_fn=limit_file_size)
    assert full.returncode == 1
    assert "finished trials are kept" in full.stderr and "Traceback" not in full.stderr
    kept = read_folder("results").records
    assert 10 < len(kept) < 60
    assert command(*sweep).stderr.startswith(f"{60 - len(kept)} of 60 trials to run")
    assert set(kept) < set(read_folder("results").records)
    command(*sweep, "--output", "roomy")
    assert logs("results") == logs("roomy")
