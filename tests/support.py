"""Helpers that read COCO data and drive the command line without using the code under test."""

import ctypes
import itertools
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
PATIENCE = 400  # seconds to wait for an event; long enough for an overloaded machine
SMALL = {"dimensions": 2, "functions": "1-3", "instances": 1, "budget": 20, "jobs": 1, "quiet": True}

# After this, a test may take its time between stopping a worker and stopping what has started it.
LONG_GRACE = f"from bbobcons.workers import pool; pool.GRACE_SECONDS = {PATIENCE}"
ABORTED = ("was aborted", "exited with status 3") if WINDOWS else ("was ended by SIGABRT",)

WALK = """
def solve(problem, rng, step=1.0):
    x = problem.x0
    for _ in range(12):
        y = x + step * rng.normal(size=problem.dimension)
        if (problem.g(y) <= 0).all() and problem.f(y) < problem.f(x):
            x = y
"""


def posix_only(lacking):
    """Marks a test or a parameter that needs what Windows lacks, as in `@posix_only("fork")`."""
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {lacking}")


def needs(*modules):
    """Marks a test or a parameter that needs optional libraries, without importing them."""
    missing = [module for module in modules if find_spec(module) is None]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} is not installed")


needs_dask = (
    pytest.mark.skip(reason="before Python 3.13, Dask waits for a coarse clock, which Wine does not have")
    if WINE and sys.version_info < (3, 13)
    else needs("distributed")
)
needs_process_pools = pytest.mark.skipif(
    WINDOWS and sys.getwindowsversion() < (6, 2),
    reason="Python's process pools hang while Wine poses as Windows 7: run winecfg -v win10",
)


def run_notebook(cells, folder):
    """The cells with their outputs. Jupyter keeps its own files in the folder."""
    nbclient, nbformat = (
        pytest.importorskip(name, exc_type=ImportError) for name in ("nbclient", "nbformat")
    )
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
            patch.setenv(name, str(folder / name))
        nbclient.NotebookClient(notebook, timeout=PATIENCE, startup_timeout=PATIENCE).execute()
    return notebook.cells


def usually(holds, lead=4):
    """Whether `holds(seed)` is true more often than not. It tries seeds until one outcome is `lead` ahead.

    For a claim that holds on a share p of all seeds, the chance of a False is below ((1 - p) / p) ** lead.
    """
    balance = 0
    for seed in itertools.count():
        balance += 1 if holds(seed) else -1
        if abs(balance) == lead:
            return balance > 0


def logs(folder):
    """Every COCO file below a folder, by relative path."""
    paths = [path for path in Path(folder).rglob("*") if path.name.endswith((".info", "dat"))]
    assert paths
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def blocks(text):
    """The rows of each trial in a .dat file, as (f calls, g calls, logged value)."""
    trials = [[line.split() for line in part.splitlines()] for part in re.split(r"(?m)^%.*\n", text)[1:]]
    return [[(int(row[0]), int(row[1]), float(row[2])) for row in rows] for rows in trials]


def finished(folder):
    path = Path(folder, "trials.jsonl")
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            pytest.fail("waited in vain")
        time.sleep(0.005)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill(pid):
    """End a process without warning, as SIGKILL does, and wait until it is gone."""
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).kill()
    wait_until(lambda: not is_alive(pid))


def press_ctrl_c(process):
    """For a process from `started`. On Windows, only a process at the same console can send the event."""
    if not WINDOWS:
        return process.send_signal(signal.SIGINT)
    sender = (
        "import ctypes; kernel = ctypes.windll.kernel32; kernel.FreeConsole(); "
        f"assert kernel.AttachConsole({process.pid}); kernel.SetConsoleCtrlHandler(None, True); "
        "assert kernel.GenerateConsoleCtrlEvent(0, 0)"
    )
    subprocess.run([sys.executable, "-c", sender], check=True, capture_output=True)


@contextmanager
def started(*arguments, module="bbobcons", **popen):
    popen = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | popen
    if WINDOWS:  # a hidden console of its own, for `press_ctrl_c`
        popen["creationflags"] = subprocess.CREATE_NO_WINDOW
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **popen) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                process.kill()


def command(*arguments, **popen):
    with started(*arguments, **popen) as process:
        output, errors = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(arguments, process.returncode, output, errors)


def pids_in(folder):
    """The processes that left a file called PID.pid there."""
    return [int(name.removesuffix(".pid")) for name in os.listdir(folder) if name.endswith(".pid")]
