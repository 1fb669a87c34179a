"""Read a solver as users give it: by name, as file.py:name, as a callable, or in a table with options."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bbobcons.errors import InputError, unknown
from bbobcons.results.manifest import SolverIdentity
from bbobcons.solvers import built_in
from bbobcons.user_code.code import Code, from_object, from_text, origin

MAX_LABEL = 200


@dataclass(frozen=True)
class SolverCode(SolverIdentity):
    code: Code | None = None  # None for a built-in solver

    @property
    def needs_check(self) -> bool:
        return bool(self.fingerprint or self.options)

    def with_code(self, code: Code) -> "SolverCode":
        """The solver with the state of its modules.

        Trials of format 2 ran without that state, so a solver that reads a changed value must not get their
        fingerprint.
        """
        return replace(self, code=code, fingerprint="+" * code.differs + code.fingerprint)


def read_solver(given: Any, base: Path) -> SolverCode:
    """From a name, file.py:name, module:name, a callable, or a table with `name`, `label` and `options`."""
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    for key in table.keys() - {"name", "label", "options"}:
        raise unknown("solver key", key, ["name", "label", "options", "grid"])
    name = table.get("name")
    if callable(name):
        solver = _from_callable(name)
    elif isinstance(name, str | os.PathLike):
        solver = _from_text(os.fspath(name).strip(), base)
    else:
        raise InputError(
            f"a solver's name is {name!r}: give a name from bbobcons solvers, or file.py:function"
        )
    label = table.get("label", solver.label)
    if not (isinstance(label, str) and label.strip() and len(label) <= MAX_LABEL):
        raise InputError(f"label is {label!r:.40}: give text of 1 to {MAX_LABEL} characters")
    return replace(solver, label=label, options=_read_options(table.get("options", {}), label))


def _read_options(options: Any, label: str) -> dict[str, Any]:
    """The options in the form in which the manifest stores them, so that the two can be compared."""
    if not isinstance(options, Mapping):
        raise InputError(f"options of {label} is {options!r}: give a table of names and values")
    try:
        return json.loads(json.dumps(dict(options), default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"the options of {label} cannot be stored: give numbers, text, booleans, lists and tables"
        ) from None


def _from_text(spec: str, base: Path) -> SolverCode:
    if spec.lower().endswith(".py"):
        raise InputError(f"solver {spec} names no function: give {spec}:FUNCTION")
    if ":" not in spec:
        return SolverCode(spec.lower(), spec.lower(), revision=built_in(spec).revision)
    code = from_text(spec, base, "solver")
    return SolverCode(code.name, spec, fingerprint=code.fingerprint, code=code)


def _from_callable(function: Callable[..., object]) -> SolverCode:
    home, name = origin(function)
    code = from_object(f"solver {name}", function, [function], function)
    return SolverCode(name, f"{home}:{name}", fingerprint=code.fingerprint, code=code)
