"""The places in a module that hold state: its globals, and the attributes of its functions and classes."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from types import FunctionType
from typing import Any

from bbobcons.user_code.fingerprint import Contents, LastingContents

# A module's name, and the steps from there, as in ("config", "Settings", "sigma").
Place = tuple[str, ...]
_OF_FUNCTIONS = "__code__", "__defaults__", "__kwdefaults__", "__dict__"


def places_under(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
    """The places at or below this one.

    A function or class of this module cannot be replaced by a copy, so each of its attributes is a place of
    its own.
    """
    yield place, value
    if isinstance(value, staticmethod | classmethod):
        yield from places_under((*place, "__func__"), value.__func__)
    elif isinstance(value, property):
        yield from places_under((*place, "fget"), value.fget)
    elif isinstance(value, FunctionType) and is_defined_at(place, value):
        yield from (((*place, name), getattr(value, name)) for name in _OF_FUNCTIONS)
        for index, cell in enumerate(value.__closure__ or ()):
            with suppress(ValueError):  # an empty cell
                yield (*place, "__closure__", str(index), "cell_contents"), cell.cell_contents
    elif isinstance(value, type) and is_defined_at(place, value):
        for name, member in list(vars(value).items()):
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                yield from places_under((*place, name), member)


def is_defined_at(place: Place, value: Any) -> bool:
    name = ".".join(step for step in place[1:] if step not in ("__func__", "fget"))
    return isinstance(value, FunctionType | type) and (value.__module__, value.__qualname__) == (
        place[0],
        name,
    )


def describe_fresh(names: Sequence[tuple[str, str]]) -> dict[Place, tuple[str, ...]]:
    """The contents and the lasting contents of these globals as their files alone make them.

    A module that could be imported has a key of its own.
    """
    found: dict[Place, tuple[str, ...]] = {}
    for module in dict.fromkeys(module for module, _ in names):
        with suppress(Exception, SystemExit):  # a trial that needs the module will report that
            import_module(module)
            found[module,] = ()
    for module, name in names:
        if (module,) in found and name in (namespace := vars(sys.modules[module])):
            for place, value in places_under((module, name), namespace[name]):
                found[place] = Contents(value).value, LastingContents(value).value
    return found


def follow(owner: Any, steps: Iterable[str]) -> Any:
    """What lies at a place. A class gives a method as it stores it."""
    for step in steps:
        stored = vars(owner) if isinstance(owner, type) else {}
        owner = (
            owner[int(step)] if step.isdigit() else stored[step] if step in stored else getattr(owner, step)
        )
    return owner
