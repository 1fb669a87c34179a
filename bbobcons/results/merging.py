"""`merge` joins the parts of one experiment, and `remove` drops solvers from a folder."""

import itertools
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from bbobcons import system, values
from bbobcons.errors import InputError, option, unknown
from bbobcons.results import admission
from bbobcons.results.identity import mixed_problems, same_code
from bbobcons.results.lock import locked
from bbobcons.results.manifest import Manifest, StoredProblem, StoredSolver, read_manifest, write_manifest
from bbobcons.results.reader import ResultFolder, read_folder
from bbobcons.results.records import Key, Record
from bbobcons.results.writer import Writer

Folder = str | os.PathLike[str]


def differences(first: ResultFolder, second: ResultFolder, label: str) -> str:
    """Why the two folders' trials of this solver are not parts of one experiment. Empty if they are."""
    changed = [f"the problem {name!r}, {how}" for name, how in _changed_problems([first, second]).items()]
    found = admission.settings_differences(first.settings, second.settings)
    return found or "".join(changed[:1]) or _solver_differences(first, second, label)


def best_copies(parts: Iterable[Iterable[Record]]) -> dict[Key, tuple[int, Record]]:
    """Each trial once, with the index of its part. A done copy wins, then a skipped one, then the first."""
    copies = [(index, record) for index, records in enumerate(parts) for record in records]
    copies.sort(key=lambda copy: (copy[1].status != "done", copy[1].went_wrong, copy[0]), reverse=True)
    return {record.key: (index, record) for index, record in copies}


def merge(*parts: Folder, output: Folder, if_changed: str = "stop") -> ResultFolder:
    """Join result folders that hold parts of one experiment into the new folder `output`.

    If several parts hold a trial, the first copy that did not fail is kept.

    Args:
        parts: the result folders. They stay as they are.
        output: a new or empty folder. It appears whole or not at all.
        if_changed: what to do if two parts have different problems under one name: "stop", "keep" the
            trials on both, or "rerun", which takes those of the last part and leaves the others missing.

    Raises:
        InputError: if their settings, or the options or code of a solver in both, differ.
    """
    if not parts:
        raise InputError("there is nothing to merge: give the result folders")
    if_changed = values.choice("if_changed", if_changed, admission.IF_CHANGED)
    folders = [read_folder(values.path("a part", part)) for part in parts]
    target = values.path("output", output)
    for first, second in itertools.combinations(folders, 2):
        shared = {solver.label for solver in first.solvers} & {solver.label for solver in second.solvers}
        reasons = [
            admission.settings_differences(first.settings, second.settings),
            *(_solver_differences(first, second, label) for label in sorted(shared)),
        ]
        for reason in filter(None, reasons):
            raise InputError(
                f"{first.path} and {second.path} are not parts of one experiment ({reason}): "
                "run one again like the other, or report them side by side"
            )
        for name, how in _changed_problems([first, second]).items() if if_changed == "stop" else ():
            raise InputError(
                f"{first.path} and {second.path} each have their own version of the problem {name!r}, {how}: "
                f"take the last part's with {option('if_changed', 'rerun')}, "
                f"or both with {option('if_changed', 'keep')}"
            )
    if if_changed == "rerun":
        folders = [_without_outdated(part, folders[index + 1 :]) for index, part in enumerate(folders)]
    try:
        if os.path.lexists(target) and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{output} exists: give a new or empty folder as {option('output')}")
        place = target.resolve()
        place.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=place.parent) as scratch:
            _write(folders, Path(scratch, "merged"))
            system.replace(Path(scratch, "merged"), place)
    except OSError as error:
        raise InputError(
            f"cannot write {output} ({error.strerror}): fix that, or give another output"
        ) from None
    return read_folder(target)


def remove(folder: Folder, *solvers: str) -> ResultFolder:
    """Drop the solvers with these labels, and all their trials, from a result folder, for good.

    Args:
        folder: the result folder.
        solvers: the labels, which are then free for other solvers.
    """
    path = values.path("folder", folder)
    known = [stored.label for stored in read_manifest(path).solvers]
    if not solvers:
        raise InputError(f"no solver is given: choose from {', '.join(known)}")
    for label in solvers:
        if label not in known:
            raise unknown(f"solver in {path}", label, known)
    try:
        with locked(path):
            writer = Writer(path)
            writer.remove(solvers)
    except OSError as error:
        raise InputError(f"cannot write to {path} ({error.strerror}): fix that, and try again") from None
    return writer.view()


def _solver_differences(first: ResultFolder, second: ResultFolder, label: str) -> str:
    one, other = (next(s for s in folder.solvers if s.label == label) for folder in (first, second))
    if found := admission.solver_differences(one, other.spec, other.options, is_users=bool(other.code)):
        return f"{label!r} has {found}"
    is_revised = one.revisions and other.revisions and one.revisions != other.revisions
    return f"{label!r} has another version of its code" * bool(
        is_revised or not same_code(one.code, other.code)
    )


def _changed_problems(pair: list[ResultFolder]) -> dict[str, str]:
    """The problems that both folders have, in different versions."""
    first, second = (folder.problems for folder in pair)
    return {name: how for name, how in mixed_problems(pair).items() if name in first and name in second}


def _without_outdated(part: ResultFolder, later: list[ResultFolder]) -> ResultFolder:
    return part.without({name for other in later for name in _changed_problems([part, other])})


def _write(parts: list[ResultFolder], folder: Path) -> None:
    folder.mkdir()
    write_manifest(folder, _joined([part.manifest for part in parts]))
    source = best_copies([part.records for part in parts])
    writer = Writer(folder)
    with writer.writing():
        for index, part in enumerate(parts):
            for outcome in part.outcomes():
                if source[outcome.record.key][0] == index:
                    writer.commit(outcome)
        writer.export()


def _joined(manifests: list[Manifest]) -> Manifest:
    solvers: dict[str, StoredSolver] = {}
    for stored in (stored for manifest in manifests for stored in manifest.solvers):
        if stored.label not in solvers:
            name = admission.folder_name(stored.label, {other.folder for other in solvers.values()})
            solvers[stored.label] = StoredSolver(stored.label, stored.spec, stored.options, name, stored.code)
        grids = solvers[stored.label].grids
        grids += [grid for grid in stored.grids if grid not in grids]
    versions = [used for manifest in manifests for used in manifest.versions]
    problems: dict[str, StoredProblem] = {}
    for problem in (problem for manifest in manifests for problem in manifest.problems):
        joined = problems.setdefault(problem.name, StoredProblem(problem.name, []))
        joined.code += [
            new for new in problem.code if not any(same_code([new], [old]) for old in joined.code)
        ]
        joined.probes += [new for new in problem.probes if not any(map(new.matches, joined.probes))]
    return Manifest(
        manifests[0].settings,
        list(solvers.values()),
        [used for index, used in enumerate(versions) if used not in versions[index + 1 :]],
        list(problems.values()),
    )
