"""A user's solver or problems in the form that travels to the workers. Making it runs none of their files."""

import io
import linecache
import marshal
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import CodeType
from typing import Any

from bbobcons.errors import InputError, describe
from bbobcons.results.identity import UNKNOWN
from bbobcons.user_code.fingerprint import Contents, Fingerprint, Mentions
from bbobcons.user_code.snapshot import Source, collect, digest, is_users, read_source, root_of

MAX_PICKLE_BYTES = 64 << 20


@dataclass(frozen=True)
class Code:
    spec: str  # file.py:name or module:name
    fingerprint: str
    module: str = ""  # a worker imports this module and takes `name` from it
    name: str = ""
    pickled: bytes = b""  # the object itself, if it was not given as text
    sources: dict[str, Source] = field(default_factory=dict)
    root: str = ""  # the folder in which its other imports may lie
    listings: dict[str, list[str]] = field(default_factory=dict)  # a notebook's cells, for tracebacks
    imports: tuple[str, ...] = ()  # those of `sources` that the file itself imports
    mentions: Mentions = field(default_factory=Mentions)  # the names by which it can reach modules' state
    state: bytes = b""  # the values in the user's modules that differ from those in their files
    differs: bool = False  # whether this code may read one of those values
    globals_to_describe: tuple[tuple[str, str], ...] = ()  # if given, a new worker only describes these

    @property
    def size(self) -> int:
        texts = [*(source.text for source in self.sources.values()), *map("".join, self.listings.values())]
        return len(self.pickled) + len(self.state) + sum(map(len, texts))


def from_text(spec: str, base: Path, kind: str) -> Code:
    """`kind` is "solver" or "suite"."""
    where, _, name = spec.rpartition(":")
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{kind} {spec!r} has no name after its colon: give file.py:name or module:name")
    if where.lower().endswith(".py") or not all(part.isidentifier() for part in where.split(".")):
        # The file may itself be called anything, even random.py.
        module, path = f"bbobcons_{kind}", Path(os.path.abspath(base / os.path.expanduser(where)))
        root = path.parent
        sources = watched = collect(module, path, root)
    else:
        module, path = where, _find_module(where, base, kind)
        root = root_of(module, path)
        sources = collect(module, path, root) if is_users(module, str(path)) else {}
        watched = sources or ({module: read_source(path)[0]} if path.suffix == ".py" else {})
    mentions = Mentions(set(name.split(".")))
    if sources:
        mentions.update(Contents(compile(sources[module].text, path, "exec")).mentions)
        mentions.modules |= {loaded for loaded in list(sys.modules) if _file_of(loaded) == str(path)}
    fingerprint, home = combine(name, watched) + ".", str(root) if sources else ""
    return Code(
        spec,
        fingerprint,
        module,
        name,
        sources=sources,
        root=home,
        imports=tuple(sources)[1:],
        mentions=mentions,
    )


def from_object(what: str, value: object, functions: Iterable[Any], essence: object) -> Code:
    """Pack `value`, which holds the user's `functions`. Its fingerprint is taken from `essence`."""
    import cloudpickle

    # A worker may be unable to import a function's own module, and importing a script would run it.
    homes = {home for function in functions if is_users(home := origin(function)[0], _file_of(home))}
    by_value = [sys.modules[home] for home in homes - set(cloudpickle.list_registry_pickle_by_value())]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled, listings = dump(value)
        own = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        outline, contents = Fingerprint(essence, own), Contents(essence, own)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to a worker ({describe(error)}): create such objects inside it"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    if len(pickled) > MAX_PICKLE_BYTES:
        raise InputError(f"{what} carries over {MAX_PICKLE_BYTES >> 20} MB: let it load its data itself")
    sources = loaded_sources(outline.modules)
    unknown = UNKNOWN + os.urandom(4).hex() if contents.opaque else ""
    fingerprint = f"{combine(outline.value, sources)}.{contents.value}{unknown}"
    return Code(
        what, fingerprint, pickled=pickled, sources=sources, listings=listings, mentions=contents.mentions
    )


def loaded_sources(modules: Iterable[str]) -> dict[str, Source]:
    """Those of these modules that are the user's and have been imported, with their imports."""
    sources: dict[str, Source] = {}
    for name in sorted(modules):
        if name not in sources and is_users(name, _file_of(name)):
            path = Path(_file_of(name)).absolute()
            sources |= collect(name, path, root_of(name, path))
    return sources


def origin(function: Any) -> tuple[str, str]:
    """A callable's module and name."""
    inner = function.func if isinstance(function, partial) else function
    return getattr(inner, "__module__", None) or "", getattr(inner, "__name__", type(inner).__name__).strip(
        "<>"
    )


def combine(entry: str, sources: dict[str, Source]) -> str:
    return digest(repr((entry, sorted(source.digest for source in sources.values()))))


def dump(value: object) -> tuple[bytes, dict[str, list[str]]]:
    """Pickle the value, and collect the source lines of its code by file name, for tracebacks."""
    import cloudpickle

    listings = {}

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: object) -> Any:
            if not isinstance(part, CodeType):
                return super().reducer_override(part)
            listings[part.co_filename] = linecache.getlines(part.co_filename)
            return marshal.loads, (marshal.dumps(part),)

    Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue(), listings


def _find_module(name: str, base: Path, kind: str) -> Path:
    """Like importlib's find_spec, which would run the parent packages."""
    top, *rest = name.split(".")
    here = PathFinder.find_spec(top, [str(base.absolute())])
    try:
        spec = here if here and here.origin else find_spec(top) or here
    except ValueError:  # __main__ has no spec
        spec = None
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    if not (spec and spec.origin):
        raise InputError(f"there is no module {name}: install it, or give the {kind} as file.py:name")
    return Path(spec.origin).absolute()


def _file_of(module: str) -> str:
    return getattr(sys.modules.get(module), "__file__", None) or ""
