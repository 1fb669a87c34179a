"""Import from the copies that came with a trial, in a worker and in the processes that a solver starts."""

import linecache
import pickle
import sys
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from bbobcons.problem import Problem
from bbobcons.user_code.code import Code
from bbobcons.user_code.fingerprint import find_by_name
from bbobcons.user_code.places import follow
from bbobcons.user_code.snapshot import Source

_ORIGINALS: WeakKeyDictionary[ModuleType, list[tuple[object, str, object]]] = WeakKeyDictionary()


class _Importer(MetaPathFinder, Loader):
    """Keeps each owner's modules apart, since two solvers may each have their own utils.py."""

    def __init__(self) -> None:
        self.codes: dict[str, Code] = {}
        self.presets: dict[str, dict[str, object]] = {}  # globals to set, by module
        self._set_aside: dict[str, dict[str, ModuleType]] = {}
        self._path = list(sys.path)
        self._paths: dict[str, list[str]] = {}

    def switch_to(self, codes: dict[str, Code]) -> None:
        """Import from these codes, whose keys name their owners. If two share a name, the first wins."""
        for name, owner in self._owners().items():
            if name in sys.modules:
                self._set_aside.setdefault(owner, {})[name] = sys.modules.pop(name)
        for owner in list(self.codes)[:1]:
            self._paths[owner] = [entry for entry in sys.path if not isinstance(entry, _StateForChildren)]
        self.codes = codes
        for name, owner in self._owners().items():
            if name in self._set_aside.get(owner, ()):
                sys.modules[name] = self._set_aside[owner].pop(name)
        for code in codes.values():
            for file, lines in code.listings.items():
                _show_in_tracebacks(file, lines)
        # An owner's modules are run once, so what they added to sys.path must come back with them.
        paths = (self._paths.get(owner, [*self._path, code.root]) for owner, code in codes.items())
        entries = dict.fromkeys(entry for path in paths for entry in path if entry or entry in self._path)
        sys.path[:] = [*entries, _StateForChildren()]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if (owner := self._owners().get(name)) is None:
            return None
        code = self.codes[owner]
        if source := code.sources.get(name):
            spec = ModuleSpec(
                name, self, origin=source.path, loader_state=source, is_package=source.is_package
            )
            spec.has_location = True
            if source.is_package:
                spec.submodule_search_locations = [source.path.removesuffix("__init__.py")]
            return spec
        spec = ModuleSpec(name, None, is_package=True)  # a package without __init__.py
        spec.submodule_search_locations = [f"{code.root or '.'}/{name.replace('.', '/')}"]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        exec(_compile(module.__spec__.loader_state), vars(module))
        vars(module).update(self.presets.get(module.__name__, {}))

    def _owners(self) -> dict[str, str]:
        return {
            name.rsplit(".", depth)[0]: owner
            for owner, code in reversed(self.codes.items())
            for name in code.sources
            for depth in range(name.count(".") + 1)
        }


@cache
def importer() -> _Importer:
    from multiprocessing.reduction import ForkingPickler

    ForkingPickler.reducer_override = _by_value_if_nameless  # type: ignore[method-assign]
    sys.meta_path.insert(0, instance := _Importer())
    return instance


def restore_state(code: Code) -> None:
    """Give the user's modules the values that they have in the caller."""
    if not code.state:
        return
    paths, pickled = pickle.loads(code.state)
    for name in paths.keys() & sys.modules.keys():  # a module that runs again must not see the changes
        for owner, attribute, value in _ORIGINALS.pop(sys.modules[name], ()):
            setattr(owner, attribute, value)
    # A solver may have its own utils.py, which the values of another must not reach.
    targets = {name: [name] if import_module(name).__file__ == path else [] for name, path in paths.items()}
    # A file that is given as file.py:name runs under a name of ours, and the caller may know it by its own.
    for name, path in paths.items():
        if code.module in code.sources and code.sources[code.module].path == path and name != code.module:
            targets[name].append(import_module(code.module).__name__)
    for (module, *steps, attribute), value in pickle.loads(pickled).items():
        for target in (sys.modules[name] for name in targets[module]):
            owner = follow(target, steps)
            if hasattr(owner, attribute):
                _ORIGINALS.setdefault(target, []).append((owner, attribute, follow(owner, [attribute])))
            setattr(owner, attribute, value)


class _StateForChildren(str):
    """An entry of sys.path, which is all that a spawned child is sent before it must import the user's code.

    Globals that hold the problem go along, as they would in a fork. A call to it is then refused by name.
    """

    __slots__ = ()

    def __new__(cls) -> "_StateForChildren":
        return super().__new__(cls, "<bbobcons>")

    def __reduce__(self) -> tuple[Any, ...]:
        codes = importer().codes
        modules = (sys.modules.get(name) for code in codes.values() for name in code.sources)
        held = {
            module.__name__: {
                name: value
                for name, value in list(vars(module).items())
                if Problem in type(value.__self__ if type(value) is MethodType else value).__mro__
            }
            for module in filter(None, modules)
        }
        return _take_over, (codes, held)


def _take_over(codes: dict[str, Code], held: dict[str, dict[str, object]]) -> _StateForChildren:
    importer().switch_to(codes)
    importer().presets = held
    for code in codes.values():
        restore_state(code)
    return _StateForChildren()


def _by_value_if_nameless(_: object, value: Any) -> Any:
    """A callable that came from a script or a notebook has no module here that a child could find it in."""
    is_named = isinstance(value, FunctionType | type) and value.__module__ != "builtins"
    if is_named and find_by_name(value) is not value:
        import cloudpickle

        return pickle.loads, (cloudpickle.dumps(value),)
    return NotImplemented


@cache
def _compile(source: Source) -> CodeType:
    _show_in_tracebacks(source.path, source.text.splitlines(True))
    return compile(source.text, source.path, "exec")


def _show_in_tracebacks(file: str, lines: list[str]) -> None:
    """The code that ran, also where its file has changed or does not exist."""
    linecache.cache[file] = sum(map(len, lines)), None, lines, file
