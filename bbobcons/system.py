"""What differs between Windows and the POSIX systems, Linux and macOS."""

import ctypes
import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_PATIENCE_SECONDS = 5  # for a reader or a virus scanner to close a file
# Wakes a thread from a wait. It is ignored by default, so little else uses it. Windows has no such signal.
WAKE_UP = getattr(signal, "SIGURG", None)

if sys.platform == "win32":
    # Arguments for Popen that keep a terminal's Ctrl-C from the new process.
    OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    # The statuses with which a process ends when it is told to stop: by Ctrl-Break, or as its user logs off.
    STOPPED = (0xC000013A, 0x40010004)
    # Those of a process that was killed: by taskkill or the Task Manager, or by psutil.
    KILLED = (1, 15)
    _CAUSES = {
        0xC0000005: "was ended by an access violation",
        0xC00000FD: "was ended by a stack overflow",
        0xC0000409: "was aborted",
        0xC000013A: "was ended by Ctrl-Break",
    }
else:
    OWN_GROUP: dict[str, Any] = {"process_group": 0}
    STOPPED = (-signal.SIGINT, -signal.SIGTERM, -signal.SIGHUP)
    KILLED = (-signal.SIGKILL,)
    _CAUSES = {-number: f"was ended by {number.name}" for number in signal.Signals}
    _CAUSES[-signal.SIGKILL] = "was killed by SIGKILL, perhaps for lack of memory"


def describe_exit(status: int) -> str:
    number = hex(status) if status > 0xFFFF else status
    other = "was ended by a signal" if status < 0 else f"exited with status {number}"
    return f"the process {_CAUSES.get(status, other)}"


def stop_signals() -> list[int]:
    """The signals by which a user or a batch system asks a command to stop."""
    if sys.platform == "win32":
        return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])]


def lead_group() -> None:
    """In a process that was started with `OWN_GROUP`, let `kill_group` reach the children that it starts.

    On POSIX they inherit its group. On Windows they inherit a job object, which ends them when this process
    ends, and which also keeps a crash from waiting at a dialog box.
    """
    if sys.platform == "win32":
        kernel, handle = ctypes.WinDLL("kernel32"), ctypes.c_void_p
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = handle
        job = handle(kernel.CreateJobObjectW(None, None))  # stays open for as long as this process lives
        extended_limits, kill_on_close, die_on_crash = 9, 0x2000, 0x400
        limits = (ctypes.c_uint32 * 36)()  # a JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with its flags at 4
        limits[4] = kill_on_close | die_on_crash
        kernel.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, handle(kernel.GetCurrentProcess()))


def kill_group(leader: subprocess.Popen[bytes] | None = None) -> None:
    """Kill a process that called `lead_group`, by default this one, and what is left of its children."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # macOS raises the latter for zombies
            os.killpg(leader.pid if leader else os.getpid(), signal.SIGKILL)
    if leader is None:
        os._exit(1)
    with suppress(PermissionError):
        leader.kill()


def at_fork(**hooks: Callable[[], object]) -> None:
    """Like `os.register_at_fork`, which Windows lacks because it cannot fork."""
    if sys.platform != "win32":
        os.register_at_fork(**hooks)


def signal_handler(number: int) -> int:
    """The address of a signal's handler, or 0 for the default. `signal.getsignal` misses those set from C."""
    return ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))(number)


def temporary_folders() -> list[str]:
    """Where scratch files may go, the best place first. Some of these may not exist."""
    usual = []
    with suppress(OSError):
        usual.append(tempfile.gettempdir())
    if sys.platform == "win32":  # the usual one contains the user's name, which may have accents
        folders = [*usual, os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC")]
    else:
        folders = ["/dev/shm", *usual, "/tmp"]
    return [folder for folder in (os.environ.get("TMPDIR"), *folders) if folder]


def can_lock(path: Path) -> bool:
    """Whether this file's file system has locks that end with their holder. The file is created."""
    with suppress(ImportError), open(path, "a+b") as file:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def link(source: Path, name: Path) -> None:
    """Make a file or folder appear under a second name, if the file system allows it."""
    ways: list[Callable[[], None]] = [
        lambda: name.symlink_to(source, source.is_dir()),
        lambda: name.hardlink_to(source),
    ]
    if sys.platform == "win32":  # it allows symbolic links only in its developer mode
        from _winapi import CreateJunction

        ways.append(lambda: CreateJunction(str(source), str(name)))
    for way in ways:
        with suppress(OSError):
            way()
        if os.path.lexists(name):
            return


def replace(source: Path, target: Path) -> None:
    """Rename a file or folder. It may take the place of a file or of an empty folder."""
    if sys.platform == "win32" and source.is_dir() and target.is_dir():
        _patiently(target.rmdir)
    _patiently(lambda: source.replace(target))


def remove_folder(folder: Path) -> None:
    """Remove as much of it as can be removed."""
    with suppress(OSError):
        _patiently(lambda: shutil.rmtree(folder))
    shutil.rmtree(folder, ignore_errors=True)


def _patiently(change: Callable[[], object]) -> object:
    """Windows cannot rename, replace or delete a file that any process has open, nor its folder."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return change()
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline:
                name = os.path.basename(error.filename2 or error.filename)
                raise PermissionError(error.errno, f"{name} is read-only or open in a program") from error
            time.sleep(0.02)
