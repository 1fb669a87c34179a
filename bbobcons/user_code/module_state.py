"""Send the current state of a user's modules along with their source.

A worker runs the source again, which remakes what cannot be copied, such as a loaded library. So a new worker
is asked what the files alone give, and each value that the code reaches and that differs from that is sent.
"""

import os
import pickle
import struct
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bbobcons.errors import InputError, describe
from bbobcons.results.identity import UNKNOWN
from bbobcons.user_code.code import MAX_PICKLE_BYTES, Code, combine, dump, loaded_sources
from bbobcons.user_code.fingerprint import Contents, LastingContents, Mentions
from bbobcons.user_code.places import Place, is_defined_at, places_under
from bbobcons.user_code.snapshot import Source

_BY_ANY_NAME = {"getattr", "attrgetter", "vars", "dir", "__dict__", "getmembers", "globals", "eval", "exec"}
_IMPORTS_BY_TEXT = {"import_module", "__import__", "modules"}


class Carried(NamedTuple):
    codes: list[Code]
    changed: list[str]  # the names of the values that were sent
    unknown: list[str]  # those that could be neither sent nor compared


class _Reachable:
    """The places in the user's loaded modules that a piece of code may read, however indirectly."""

    def __init__(self, code: Code, contents: dict[tuple[str, str], dict[Place, Contents]]) -> None:
        self.places: dict[Place, Contents] = {}
        self.code, self.sources, self.mentions = code, dict(code.sources), Mentions()
        self.mentions.update(code.mentions)
        seen: set[tuple[str, str]] = set()
        while new := self._globals() - seen:
            seen |= new
            for module, name in new:
                if (module, name) not in contents:
                    under = places_under((module, name), vars(sys.modules[module])[name])
                    contents[module, name] = {place: Contents(value) for place, value in under}
                self.places |= contents[module, name]
                for found in contents[module, name].values():
                    self.mentions.update(found.mentions)

    def _globals(self) -> set[tuple[str, str]]:
        words, modules = self.mentions.words, self.mentions.modules
        whole = self.mentions.whole_modules | (words if words & _IMPORTS_BY_TEXT else set())
        self.sources = loaded_sources((modules | whole) - self.sources.keys()) | self.sources
        return {
            (module, name)
            for module, source in self.sources.items()
            if _is_loaded(module, source) and (self.code.pickled or not _is_edited(module))
            for name in list(vars(sys.modules[module]))
            if not name.startswith("__") and (name in words or (module in whole and words & _BY_ANY_NAME))
        }


def carry_state(codes: Sequence[Code], survey: Callable[[Code], Any]) -> Carried:
    """`survey` asks a new worker. All codes get one state, as a solver and a problem may share a module."""
    contents: dict[tuple[str, str], dict[Place, Contents]] = {}
    reaches = [_Reachable(code, contents) for code in codes]
    if not contents:
        return Carried(list(codes), [], [])
    sources = loaded_sources({name for r in reaches for name, s in r.sources.items() if _is_loaded(name, s)})
    now = {place: found for each in contents.values() for place, found in each.items()}
    changed, unsteady = _compare(now, Code("its modules", "", sources=sources), survey)
    unknown = {place for place, found in now.items() if found.opaque and place not in changed}
    assigned = {name for reach in reaches for name in reach.mentions.assigned}
    of_callables = {place for reach in reaches if reach.code.pickled for place in reach.places}
    # A user who names a file means its current text, and not an older version that is still imported.
    edited = {place[0] for place in changed if place[-1] == "__code__"}
    values = {
        place: now[place].subject
        for place in sorted(changed)
        if (place in of_callables or not (place in unsteady or place[0] in edited))
        and _can_travel(place, now[place].subject, is_remade=place[-1] in assigned)
    }
    state = _pack(values, {place[0]: sources[place[0]].path for place in now}) if values else b""
    carried = []
    for reach in reaches:
        code, sent = reach.code, [(place, changed[place]) for place in values if place in reach.places]
        further = {name: s for name, s in reach.sources.items() if code.pickled and name not in code.sources}
        suffix = combine(repr(sent), further) if sent or further else ""
        suffix += UNKNOWN + os.urandom(4).hex() if reach.places.keys() & unknown else ""
        if state and reach.places:
            code, further = replace(code, state=state, differs=bool(sent)), sources | further
        carried.append(replace(code, fingerprint=code.fingerprint + suffix, sources=further | code.sources))
    return Carried(carried, _names(values), _names(unknown))


def _compare(
    now: dict[Place, Contents], modules: Code, survey: Callable[[Code], Any]
) -> tuple[dict[Place, str], set[Place]]:
    """The digests of the places that differ from a fresh import, and those that differ at every import."""
    question = replace(modules, globals_to_describe=tuple(sorted({(place[0], place[1]) for place in now})))
    fresh = survey(question)
    changed = {
        at: found.value
        for at, found in now.items()
        if at[:1] in fresh and found.value not in fresh.get(at, ())[:1]
    }
    again = survey(question) if changed.keys() & fresh.keys() else fresh
    unsteady = {place for place in changed if fresh.get(place) != again.get(place)}
    for place in unsteady:
        value = now[place].subject
        changed[place] = LastingContents(value).value
        if changed[place] in fresh.get(place, ())[1:]:
            del changed[place]
        elif isinstance(value, float):  # most likely a clock's reading, which does not change the solver
            changed[place] = ""
    return changed, unsteady


def _is_loaded(module: str, source: Source) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    return bool(file) and Path(file or "").resolve() == Path(source.path).resolve()


def _is_edited(module: str) -> bool:
    """Whether the file has changed since its import, judged by the time and size in its compiled file."""
    with (
        suppress(OSError, TypeError, AttributeError, struct.error),
        open(sys.modules[module].__cached__, "rb") as file,
    ):
        _, by_hash, *stamp = struct.unpack("<4I", file.read(16))
        status = os.stat(sys.modules[module].__file__ or "")
        return not by_hash and stamp != [int(status.st_mtime), status.st_size]
    return False


def _can_travel(place: Place, value: object, is_remade: bool) -> bool:
    """A value that the code makes when it needs it, such as a connection, may stay behind."""
    (name,) = _names([place])
    if is_defined_at(place, value):
        raise InputError(f"{name} is no longer in its file: import {place[0]} again, with importlib.reload")
    try:
        dump(value)
    except Exception as error:
        if is_remade:
            return False
        raise InputError(
            f"{name} has changed since its import, and cannot be sent to a worker ({describe(error)}): "
            "set it in its file, or create it inside the function that uses it"
        ) from None
    return True


def _pack(values: dict[Place, Any], paths: dict[str, str]) -> bytes:
    """The values are pickled together, so that two names for one list stay one list."""
    if len(pickled := dump(values)[0]) > MAX_PICKLE_BYTES:
        largest = max(values, key=lambda place: len(dump(values[place])[0]))
        raise InputError(
            f"the changed values in your modules, such as {_names([largest])[0]}, are over "
            f"{MAX_PICKLE_BYTES >> 20} MB: let the module load its data itself"
        )
    return pickle.dumps((paths, pickled))


def _names(places: Any) -> list[str]:
    return sorted({".".join(place).partition(".__")[0] for place in places})
