"""Give each worker its own copy of the working folder, for simulators that work through files."""

import itertools
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from bbobcons import system
from bbobcons.errors import InputError, option
from bbobcons.results.reader import is_result_folder

COPIES = ".workers"  # in the result folder, for as long as the sweep runs
MAX_FILES = 10_000
MAX_BYTES = 1 << 30
LARGEST_COPY = 16 << 20  # a larger file is most likely an input, so the workers share it
_PARENTS = 2  # a path that climbs this many levels with ".." still finds the user's files


def check_size() -> None:
    files = size = 0
    for path, is_shared in _contents(Path.cwd()):
        files, size = files + 1, size + (0 if is_shared else path.stat().st_size)
        if files > MAX_FILES or size > MAX_BYTES:
            raise InputError(
                f"{Path.cwd()} holds over {MAX_FILES:,} files or {MAX_BYTES >> 30} GB, too much to copy for "
                f"{option('worker_folders', True)}: run the sweep from a folder with only the simulation"
            )


@cache
def enter(copies: str) -> object:
    """Move this process into a new copy. The cache holds the returned lock, which keeps others out of it."""
    from filelock import FileLock, Timeout  # slow to import, and most workers need no copy

    os.makedirs(copies, exist_ok=True)
    for number in itertools.count():
        place = Path(copies, f"{socket.gethostname()}-{number}")
        with suppress(Timeout):
            (lock := FileLock(f"{place}.lock")).acquire(timeout=0)
            break
    system.remove_folder(place)
    source = Path.cwd()
    place.mkdir(exist_ok=True)
    for level in reversed([source, *source.parents][:-1][:_PARENTS]):
        with suppress(OSError):  # a parent may not be readable
            for sibling in (path for path in level.parent.iterdir() if path != level):
                system.link(sibling, place / sibling.name)
        (place := place / level.name).mkdir(exist_ok=True)
    for path, is_shared in _contents(source):
        target = place / path.relative_to(source)
        if is_shared:
            system.link(path, target)
        elif path.is_dir():
            target.mkdir(exist_ok=True)
        else:
            with suppress(FileNotFoundError, PermissionError):  # then the simulator could not read it either
                shutil.copy2(path, target)
    os.chdir(place)
    os.environ["PWD"] = str(place)
    return lock


def _contents(folder: Path) -> Iterator[tuple[Path, bool]]:
    """All below a folder, parents first, and for each whether it gets a link in place of a copy."""
    for path in folder.iterdir():
        if path.is_dir():
            is_ours = is_result_folder(path) or (path / COPIES).exists()
            is_environment = (path / "pyvenv.cfg").exists() or (path / "conda-meta").exists()
            is_shared = is_ours or is_environment or path.is_symlink() or path.name.startswith(".")
            yield path, is_shared
            with suppress(PermissionError):
                yield from () if is_shared else _contents(path)
        else:
            yield path, not path.is_file() or path.stat().st_size > LARGEST_COPY
