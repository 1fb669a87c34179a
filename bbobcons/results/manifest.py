"""A result folder's description of itself: format, settings, solvers, planned trials and versions."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from bbobcons import system
from bbobcons.errors import InputError
from bbobcons.results.records import Count, Key
from bbobcons.suites import SUITES, Settings
from bbobcons.suites.probe import Probe
from bbobcons.suites.settings import read_flaws

FORMAT = 3  # each format has only added fields, so their defaults make an older one readable
MANIFEST = "bbobcons.json"


@dataclass(frozen=True)
class Grid:
    """Every combination of these is a trial."""

    functions: list[int | str]
    dimensions: list[int]
    instances: list[int]

    @property
    def size(self) -> int:
        return len(self.functions) * len(self.dimensions) * len(self.instances)

    def keys(self, label: str) -> Iterator[Key]:
        for function, dimension, instance in itertools.product(
            self.functions, self.dimensions, self.instances
        ):
            yield Key(label, function, dimension, instance)


@dataclass(frozen=True)
class SolverIdentity:
    """What tells a solver from another of the same label."""

    label: str
    spec: str
    options: dict[str, Any] = field(default_factory=dict)
    fingerprint: str = ""  # empty for a built-in solver
    revision: int = 1  # of a built-in solver


@dataclass
class StoredSolver:
    label: str
    spec: str  # a built-in name, file.py:name or module:name
    options: dict[str, Any]
    folder: str
    code: list[str]  # fingerprints of a user's code, the current one last; several if a change was accepted
    grids: list[Grid] = field(default_factory=list)
    since: Count = 0  # its records before this position in the journal were discarded
    exported: str = ""  # the stamp of its COCO folder


@dataclass
class StoredProblem:
    """A problem that a user has defined."""

    name: str
    code: list[str]  # the fingerprints of its code, the current one last
    since: Count = 0
    probes: list[Probe] = field(default_factory=list)  # its values; several if a change was accepted


@dataclass
class Manifest:
    settings: Settings
    solvers: list[StoredSolver] = field(default_factory=list)
    versions: list[dict[str, str]] = field(default_factory=list)  # each set that ran trials, the latest last
    problems: list[StoredProblem] = field(default_factory=list)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        if (found := stored["format"]) <= FORMAT:
            return _checked(msgspec.convert(stored, Manifest))
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} has no {MANIFEST}: give a folder that bbobcons run wrote") from None
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check its permissions") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}): restore it, or use another folder") from None
    raise InputError(f"{folder} has format {found}, and this release reads up to {FORMAT}: upgrade bbobcons")


def _checked(manifest: Manifest) -> Manifest:
    """Refuse values that have the right type and still make no sense."""
    settings = manifest.settings
    if any(Path(solver.folder).name != solver.folder or solver.folder in ".." for solver in manifest.solvers):
        raise ValueError("a solver's folder lies elsewhere")
    if settings.suite not in SUITES:
        raise ValueError(f"there is no suite {settings.suite!r}")
    if not 1 <= (settings.total_budget or settings.budget or 0) < math.inf:
        raise ValueError("it has no budget")
    if not all(problem.code for problem in manifest.problems):
        raise ValueError("a problem has no code")
    if manifest.solvers and not all("coco-experiment" in used for used in manifest.versions or [{}]):
        raise ValueError("it lacks the versions")
    read_flaws(settings.flaws)
    return manifest


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace the manifest in one step."""
    content = {"format": FORMAT} | asdict(manifest)
    lines = [f"  {json.dumps(name)}: {_layout(value)}" for name, value in content.items()]
    draft = folder / f".{MANIFEST}.new"
    with open(draft, "w", encoding="ascii", newline="\n") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
        file.flush()
        os.fsync(file.fileno())
    system.replace(draft, folder / MANIFEST)


def _layout(value: Any) -> str:
    """One line per solver, where json's own indentation would take one per function number."""
    if isinstance(value, list):
        return "[" + ",".join(f"\n    {json.dumps(item)}" for item in value) + "\n  ]"
    return json.dumps(value)
