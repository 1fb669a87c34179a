"""Describe a callable by what it computes, the same in every process and wherever it was defined.

Its pickle would not do: that holds file names, line numbers and identifiers that differ between sessions.
"""

import copyreg
import dis
import hashlib
import io
import os
import random
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePath, PureWindowsPath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bbobcons.user_code.snapshot import digest, is_users

_PICKLE_PROTOCOL = 4
# Objects from these modules cannot be copied, but no result depends on more than their file's name.
_HANDLE_MODULES = {
    "_thread",
    "threading",
    "ctypes",
    "_ctypes",
    "_io",
    "weakref",
    "concurrent",
    "multiprocessing",
}
_UUID = re.compile("[-0-9a-f]{32}")
_YEAR = 365 * 86400
_COMPILED = {"PyCapsule", "fortran"}


@dataclass
class Mentions:
    """What code refers to."""

    words: set[str] = field(default_factory=set)  # names of globals and attributes, and short strings
    assigned: set[str] = field(default_factory=set)  # the globals that it sets
    modules: set[str] = field(default_factory=set)
    whole_modules: set[str] = field(default_factory=set)  # those that it holds as objects

    def update(self, other: "Mentions") -> None:
        for name, found in vars(other).items():
            getattr(self, name).update(found)


class Fingerprint:
    """Follows code, defaults, closures and globals within the modules `own`, and only names the rest.

    Result folders of format 2 hold these, so the result must stay as it is. `Contents` covers more.
    """

    def __init__(self, function: object, own: set[str]) -> None:
        self.modules: set[str] = set()  # the other modules that it refers to
        self._own = own
        self._seen: dict[int, object] = {}
        self.value = digest(self._describe(function))

    def _describe(self, value: Any) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return repr(value)
        if isinstance(value, tuple):
            return f"({','.join(map(self._describe, value))})"
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._describe, value)))
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, type | FunctionType) and self._is_imported(value):
            self.modules.add(value.__module__)
            return value.__qualname__.replace("WindowsPath", "PosixPath")  # the same on every system
        if id(value) in self._seen:
            return "again"
        self._seen[id(value)] = value  # kept alive, so that its id is not used again
        return digest(self._describe(tuple(self._parts(value))))

    def _global(self, function: FunctionType, name: str) -> object:
        return function.__globals__.get(name)

    def _is_imported(self, value: type | FunctionType) -> bool:
        local = "<" in value.__qualname__
        return not local and value.__module__ not in self._own and value.__module__ in sys.modules

    def _parts(self, value: Any) -> Iterator[object]:
        if isinstance(value, list):
            yield from value
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, FunctionType):
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # an empty cell
                    yield cell.cell_contents
            for instruction in _instructions(value.__code__):
                if instruction.opname == "IMPORT_NAME":
                    self.modules.add(instruction.argval)
                elif instruction.opname == "LOAD_GLOBAL":
                    yield self._global(value, instruction.argval)
        elif isinstance(value, type):
            yield value.__bases__
            for name, member in vars(value).items():
                method = getattr(member, "__func__", None) or getattr(member, "fget", member)
                if isinstance(method, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield name, method
        else:
            yield type(value)
            with suppress(Exception):  # only cloudpickle can take it apart, so its type must do
                reducer = copyreg.dispatch_table.get(type(value))
                reduced = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
                if isinstance(value, PureWindowsPath):  # the same on every system
                    reduced = reduced[0], tuple(part.replace("\\", "/") for part in reduced[1])
                yield reduced if isinstance(reduced, str) else reduced[:3]
                yield getattr(value, "__wrapped__", None)


class Contents(Fingerprint):
    """All that an object holds, the names that its code mentions, and whether a part of it is `opaque`.

    Without `own`, a function's globals are left out, because its module holds those.
    """

    def __init__(self, subject: object, own: set[str] | None = None) -> None:
        self.subject, self.mentions, self.opaque = subject, Mentions(), False
        self._follows_globals = own is not None
        self._finished: dict[int, str] = {}
        try:
            super().__init__(subject, own or {"__main__"})
        except Exception:  # such as a structure that is too deep
            self.value, self.opaque = "", True
        self.mentions.modules |= self.modules
        self._seen, self._finished = {}, {}  # these may hold copies of large arrays

    def _describe(self, value: Any) -> str:
        kind = type(value)
        if kind is bytes:
            return hashlib.sha256(value).hexdigest()
        if kind is str and len(value) < 200:
            self.mentions.words.update((value, *value.split(".")))
        if isinstance(value, ModuleType):
            self.mentions.whole_modules.add(value.__name__)
        elif isinstance(value, type | FunctionType) and self._is_imported(value):
            self.mentions.words.add(value.__qualname__.partition(".")[0])
            return value.__module__.partition(".")[0] + super()._describe(value)
        text = self._finished.get(id(value)) or super()._describe(value)
        if id(value) in self._seen:
            if text != "again":
                self._finished[id(value)] = text
        elif isinstance(value, tuple | set | frozenset) and kind.__module__ != "builtins":
            text += self._describe(kind)
        return text

    def _is_imported(self, value: type | FunctionType) -> bool:
        """A user's function that a decorator has wrapped cannot be found by its name."""
        if not super()._is_imported(value):
            return False
        module, found = sys.modules[value.__module__], find_by_name(value)
        is_found = getattr(found, "__func__", None) is value or found is value
        return is_found or not is_users(value.__module__, getattr(module, "__file__", None))

    def _global(self, function: FunctionType, name: str) -> object:
        value, home = function.__globals__.get(name), function.__globals__.get("__name__", "")
        if self._follows_globals or home == "__main__" or home not in sys.modules:
            return value
        self.modules.add(home)
        if name in ("globals", "eval", "exec"):
            self.mentions.whole_modules.add(home)
        return None

    def _parts(self, value: Any) -> Iterator[object]:
        import cloudpickle

        kind = type(value)
        if isinstance(value, CodeType):
            for instruction in _instructions(value):
                if instruction.opname == "STORE_GLOBAL":
                    self.mentions.assigned.add(instruction.argval)
                elif instruction.opname == "IMPORT_NAME":
                    self.mentions.whole_modules.add(instruction.argval)
        if isinstance(value, FunctionType):
            yield value.__dict__
        if kind in (list, dict) or isinstance(value, CodeType | FunctionType | type):
            yield from super()._parts(value)
        elif isinstance(getattr(value, "__dict__", {}).get("__wrapped__"), FunctionType):
            yield kind, value.__wrapped__  # a cache or a compiled function, which fills as it is used
        elif isinstance(value, PurePath):  # from Python 3.12 on, its pickle holds the system's separators
            yield kind
            yield (kind, value.parts), []
        elif _is_handle(value) and not self._follows_globals:
            yield kind.__name__, str(getattr(value, "name" if isinstance(value, io.IOBase) else "_name", ""))
        else:
            yield kind
            try:
                reducer = cloudpickle.Pickler.dispatch_table.get(kind)
                reduced = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
                # The fourth and fifth part are iterators over the items of a list and of a dict.
                yield (
                    reduced
                    if isinstance(reduced, str)
                    else (reduced[:3], [list(i or ()) for i in reduced[3:5]])
                )
            except Exception:
                self.opaque |= not _is_handle(value)


class LastingContents(Contents):
    """Leaves out what differs in each process: the time, temporary names and the state of generators."""

    def _describe(self, value: Any) -> str:
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str):
            is_transient = bool(
                value.startswith(tempfile.gettempdir()) or str(os.getpid()) in value or _UUID.search(value)
            )
        elif isinstance(value, int | float):
            is_transient = value == os.getpid() or time.time() - _YEAR < value <= time.time()
        else:
            kinds = datetime, random.Random, tempfile.TemporaryDirectory
            is_transient = isinstance(value, kinds) or type(value).__module__.startswith("numpy.random")
        return "" if is_transient else super()._describe(value)


def find_by_name(value: type | FunctionType) -> object:
    """What its module has under its name."""
    found: object = sys.modules.get(value.__module__)
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    return found


def _is_handle(value: object) -> bool:
    kind = type(value)
    holds_data = isinstance(value, io.StringIO | io.BytesIO) or hasattr(kind, "_type_")
    return kind.__name__ in _COMPILED or (
        kind.__module__.partition(".")[0] in _HANDLE_MODULES and not holds_data
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
