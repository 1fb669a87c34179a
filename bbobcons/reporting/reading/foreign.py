"""Join the files of COCO logs into algorithms, and say what is irregular about them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bbobcons.reporting.reading.algorithms import NO_VALUE, Algorithm, Cell, Incident, describe_cells
from bbobcons.reporting.reading.coco_logs import DataFile, read_info, read_trials
from bbobcons.reporting.reading.suite_check import check_suite
from bbobcons.reporting.reading.wording import counted, listed

# The first release after COCO changed `initial_solution`, in September 2022.
NEW_STARTS = (2, 6, 3)
_DATA_FILE = re.compile(r".*_f(\d{1,2})_DIM(\d{1,4})(?!\d).*\.dat")


def read_logs(files: Sequence[Path], origin: Path, label: str, *, split: bool) -> list[Algorithm]:
    """Read the algorithms in COCO logs.

    Folders with different problems are batches of one algorithm. Logs of one problem under different names
    belong to different algorithms.
    """
    indices = {path: read_info(path) for path in files if path.suffix == ".info"}
    logs = [log for listing, _ in indices.values() for log in listing]
    names: dict[tuple[Cell, int], set[str]] = {}
    for log in logs:
        for trial in (trial for trial in log.trials if trial.instance):
            names.setdefault((log.cell, trial.instance), set()).add(_name(log))
    rivals = split and any(len(found) > 1 for found in names.values())
    groups: dict[tuple[str, str], list[DataFile]] = {}
    for log in logs:
        groups.setdefault((_name(log) if rivals else label, _flaws(log)), []).append(log)
    unlisted = sorted({p for p in files if _DATA_FILE.fullmatch(p.name)} - {log.data for log in logs})
    algorithms = []
    for (name, flaws), group in sorted(groups.items()):
        folders = {log.info.parent for log in group}
        own = [path for path in unlisted if len(groups) == 1 or path.parent.parent in folders]
        algorithm = _joined(name, origin, group + [_unlisted(path, group) for path in own])
        algorithm.flaws = flaws
        _describe(algorithm, group)
        algorithm.notes += check_suite(group, origin, name)
        odd = (path for path, (_, regular) in indices.items() if not regular)
        if irregular := listed(path.name for path in odd if len(groups) == 1 or path.parent in folders):
            what = "empty, cut or irregular index files, of which every whole entry is read"
            algorithm.notes.append(f"{name}: {what}: {irregular}.")
        algorithms.append(algorithm)
    return algorithms


def _name(log: DataFile) -> str:
    return log.fields.get("algId") or "unnamed"


def _flaws(log: DataFile) -> str:
    return log.fields.get("settings", "").partition("flaws: ")[2]


def _unlisted(data: Path, logs: list[DataFile]) -> DataFile:
    """A .dat file in no index. A run killed in the file's first trial leaves one."""
    function, dimension = map(int, _DATA_FILE.findall(data.name)[0])
    beside_others = any(log.cell == (dimension, function) for log in logs)
    trials = read_trials(data, []) if beside_others else []
    return DataFile(data, data, {}, (dimension, function), trials if len(trials) == 1 else [])


def _joined(label: str, origin: Path, logs: list[DataFile]) -> Algorithm:
    files = {path for log in logs if log.trials for path in (log.info, log.data)}
    algorithm = Algorithm(label, origin, {}, sorted(files))
    for log in sorted(logs, key=lambda log: log.cell):
        for trial in log.trials:
            trials = algorithm.cells.setdefault(log.cell, [])
            trials.append(trial if trial.instance else replace(trial, instance=-1 - len(trials)))
            if trial.interrupted:
                why = "is not finished in" if trial.instance else "is not listed in"
                reason = f"The trial {why} its .info file"
                algorithm.incidents.append(Incident("interrupted", *log.cell, trial.instance, reason))
        # A file without a trial holds nothing that could flatter.
        if not log.trials and (not log.data.is_file() or log.data.stat().st_size):
            reason = (
                "Its .dat or .tdat file is missing" if log.fields else "No .info file lists its .dat file"
            )
            algorithm.incidents.append(Incident("unread", *log.cell, 0, reason))
    return algorithm


def _describe(algorithm: Algorithm, logs: list[DataFile]) -> None:
    label, notes = algorithm.label, algorithm.notes
    names = sorted(set(map(_name, logs)))
    versions = sorted({log.fields.get("coco_version") or "unknown" for log in logs})
    algorithm.settings = {"name in the logs": ", ".join(names), "versions": f"COCO {', '.join(versions)}"}
    numbers = [tuple(map(int, re.findall(r"\d{1,9}", version))) for version in versions]
    algorithm.old_starts = any(() < number < NEW_STARTS for number in numbers)
    if len(names) > 1:
        notes.append(f"{label} joins logs with several names: {', '.join(names)}.")
    if repeated := sum(len(t) - len({trial.instance for trial in t}) for t in algorithm.cells.values()):
        notes.append(
            f"{label}: {repeated} trials repeat an instance, and count as runs of the same algorithm. "
            f"If {algorithm.origin} holds several, give their folders one by one."
        )
    interrupted: dict[str, list[Cell]] = {}
    for cell, trials in algorithm.cells.items():
        for trial in (trial for trial in trials if trial.interrupted):
            if trial.instance < 0:
                how = (
                    "that no .info file lists, counted as far as logged. cocopp leaves such trials out, "
                    "which can flatter, so its trial counts and ERTs differ"
                )
            elif trial.progress[-1, 2] == NO_VALUE:
                how = "without a logged value, counted as unsolved at the cost of the longest beside it"
            else:
                how = "counted as far as logged, as in cocopp"
            interrupted.setdefault(how, []).append(cell)
    for how, cells in interrupted.items():
        notes.append(
            f"{label} has {counted(len(cells), 'interrupted trial')} ({describe_cells(cells)}) {how}."
        )
    if unread := algorithm.cells_with("unread"):
        notes.append(
            f"{label} is not judged on {describe_cells(unread)}, where a .dat or .tdat file is missing or "
            "in no .info file. cocopp reads what is left there, or counts it as unsolved."
        )
