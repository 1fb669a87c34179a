"""Whether the trials under one name are on one problem, and come from one version of a user's code."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from bbobcons.results.reader import ResultFolder
from bbobcons.suites.probe import Probe

UNKNOWN = "?"  # in the fingerprint of code that cannot be compared with any other


def same_code(first: Sequence[str], second: Sequence[str]) -> bool:
    """Compare lists of fingerprints. Those of formats 1 and 2 lack the part after the dot."""
    return len(first) == len(second) and all(
        one == other or one == other.partition(".")[0] or other == one.partition(".")[0]
        for one, other in zip(first, second, strict=True)
    )


def mixed_problems(folders: Iterable[ResultFolder]) -> dict[str, str]:
    """The problem names under which trials ran on different problems, each with how those differ."""
    codes: defaultdict[str, list[list[str]]] = defaultdict(list)
    probes: defaultdict[str, list[Probe]] = defaultdict(list)
    distinct = list({folder.path: folder for folder in folders}.values())
    unprobed = {name for folder in distinct for name, stored in folder.problems.items() if not stored.probes}
    starts = [_starts(folder, unprobed) for folder in distinct] if len(distinct) > 1 else []
    moved = {
        run[0]
        for ours, theirs in itertools.combinations(starts, 2)
        for run in ours.keys() & theirs.keys()
        if not ours[run].matches(theirs[run])
    }
    for folder in distinct:
        for name, problem in folder.problems.items():
            codes[name].append(problem.code)
            probes[name] += problem.probes
    mixed = {}
    for name in sorted(codes):
        if not all(itertools.starmap(same_code, itertools.combinations(codes[name], 2))):
            mixed[name] = "whose code differs between the folders"
        elif name in moved or not all(
            itertools.starmap(Probe.matches, itertools.combinations(probes[name], 2))
        ):
            mixed[name] = "whose values differ between the trials"
    return mixed


def _starts(folder: ResultFolder, names: Collection[str]) -> dict[tuple[object, ...], Probe]:
    """f(x0) of each run, which is all that a folder without probes knows of a problem's values."""
    drawn: defaultdict[tuple[object, ...], list[float]] = defaultdict(list)
    for record in folder.records:
        if record.function in names and (value := folder.baseline(record).start_value) is not None:
            run = record.function, record.instance, folder.settings.seed, folder.settings.start
            drawn[run] += [value] * (math.isfinite(value) and record.repeats is not False)
    return {run: Probe(values[:1], [max(values) - min(values)]) for run, values in drawn.items() if values}
