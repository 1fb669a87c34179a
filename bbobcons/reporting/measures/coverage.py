"""What several algorithms can be compared on. cocopp alone would count missing data as unsolved."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bbobcons.errors import InputError, option
from bbobcons.reporting.measures.comparison import CocoComparison, Comparison, NamedComparison
from bbobcons.reporting.measures.runtimes import Runtimes
from bbobcons.reporting.reading.algorithms import LINEAR_FUNCTIONS, Algorithm, Cell, describe_cells
from bbobcons.reporting.reading.wording import listed, ranges, solver_option
from bbobcons.suites import COCO


def compare(
    algorithms: Sequence[Algorithm],
    constraint_cost: float = 1.0,
    only: Collection[int] | None = None,
    accuracies: Sequence[float] = (),
) -> Comparison:
    """Keep the functions and dimensions that all algorithms cover, of the functions in `only` if given."""
    covered = {a.label: {cell for cell in a.covered if only is None or cell[1] in only} for a in algorithms}
    notes = list(dict.fromkeys(note for algorithm in algorithms for note in algorithm.notes))
    for algorithm in (algorithm for algorithm in algorithms if not covered[algorithm.label]):
        why = "it skipped every function" if algorithm.cells_with("skipped") else "it has no finished trial"
        notes.append(f"{algorithm.label} is left out: {why}.")
    kept = [algorithm for algorithm in algorithms if covered[algorithm.label]]
    if not kept:
        raise InputError(f"{algorithms[0].origin} has nothing to report: {' '.join(notes)}")
    everything = set.union(*(covered[algorithm.label] for algorithm in kept))
    common = set.intersection(*(covered[algorithm.label] for algorithm in kept))
    if not common:
        extents = ", ".join(f"{a.label} has {describe_cells(covered[a.label])}" for a in kept)
        fault = f"no problem is common to all ({extents}): choose some with {solver_option()}."
        raise InputError(" ".join([fault, *notes]))
    notes += _left_out(kept, everything)
    functions: dict[int, list[Any]] = {}
    for dimension, function in sorted(common):
        functions.setdefault(dimension, []).append(function)
    kind = CocoComparison if kept[0].suite == COCO else NamedComparison
    comparison = kind(kept, functions, constraint_cost, notes, accuracies)
    for more in (_failures, _copies, _different_conditions, _different_starts):
        notes += more(comparison)
    return comparison


def divide(
    algorithms: Sequence[Algorithm], constraint_cost: float, accuracies: Sequence[float] = ()
) -> tuple[Comparison, Comparison | None]:
    """The complete algorithms on everything and, if some are not complete, all on their common part.

    Everything is what the user ran: other people's data is cut to that, however much more it covers.
    """
    compared = partial(compare, constraint_cost=constraint_cost, accuracies=accuracies)
    with_data = [algorithm for algorithm in algorithms if algorithm.covered]
    sources = ([a for a in with_data if a.source == source] for source in ("sweep", "logs", "archive"))
    ours = next(filter(None, sources), [])
    everything = {cell for algorithm in ours for cell in algorithm.covered}
    if not any(algorithm.covered >= everything for algorithm in ours):
        everything = _widest_part(ours)
    incomplete = [algorithm for algorithm in with_data if not algorithm.covered >= everything]
    labels = {algorithm.label for algorithm in incomplete}
    alone = len(with_data) - len(incomplete) == 1 and not any(a.covered & everything for a in incomplete)
    if not incomplete or alone:
        return compared(algorithms), None
    main = compared([algorithm for algorithm in algorithms if algorithm.label not in labels])
    shared = set.intersection(*(algorithm.covered for algorithm in with_data))
    notes = [*main.notes, *(note for algorithm in incomplete for note in algorithm.notes)]
    for algorithm in incomplete:
        lacking = everything - algorithm.covered
        verb = "skipped" if lacking <= algorithm.cells_with("skipped") else "lacks"
        place = "is ranked only on the common part" if shared else "is left out"
        notes.append(f"{algorithm.label} {verb} {describe_cells(lacking)}, and {place}.")
    if not shared:
        notes.append(f"No problem is common to all solvers: choose some with {solver_option()}.")
    main = replace(main, notes=list(dict.fromkeys(notes)))
    return main, compared(algorithms) if shared else None


def _widest_part(algorithms: Sequence[Algorithm]) -> set[Cell]:
    """Choose the problems for the main page when no algorithm has them all.

    Sort the algorithms by how many problems they have. The first k of them share some problems, and we take
    the k for which those fill the largest table of algorithms and problems.
    """
    covered = sorted((algorithm.covered for algorithm in algorithms), key=len, reverse=True)
    shared = [(k, set.intersection(*covered[:k])) for k in range(len(covered), 0, -1)]
    return max(shared, key=lambda pair: pair[0] * len(pair[1]), default=(0, set()))[1]


def _left_out(algorithms: Sequence[Algorithm], everything: set[Cell]) -> list[str]:
    labels: dict[str, list[str]] = {}
    for algorithm in algorithms:
        lacking, skipped = everything - algorithm.covered, algorithm.cells_with("skipped")
        for cells, why in ((lacking & skipped, "skipped by"), (lacking - skipped, "no data from")):
            if cells:
                labels.setdefault(f"{describe_cells(cells)} ({why}", []).append(algorithm.label)
    return [f"Left out for all: {what} {', '.join(names)})." for what, names in labels.items()]


def _failures(comparison: Comparison) -> Iterator[str]:
    for algorithm in comparison.algorithms:
        failed = [trial.failed for cell in comparison.cells for trial in algorithm.cells[cell]]
        if any(failed):
            yield (
                f"{algorithm.label}: {sum(failed)} of {len(failed)} trials failed. "
                "They count as unsolved, at their whole budget."
            )


def _copies(comparison: Comparison) -> Iterator[str]:
    easiest = comparison.panels()[0].targets[-1:]
    counts: Counter[str] = Counter()
    for algorithm in comparison.algorithms:
        for trials in (algorithm.cells[cell] for cell in comparison.cells):
            if trials[1:] and any(trial.history is not None for trial in trials):
                counts[algorithm.label] += len(trials) - len(Runtimes(trials, 1, easiest).distinct())
    if shown := listed(f"{count:,} of {label}" for label, count in counts.items() if count):
        yield (
            f"Some trials make the same improvements as another on their problem ({shown}). Tests and "
            f"intervals count such copies once. For independent trials, run with {option('start', 'random')}."
        )


def _different_conditions(comparison: Comparison) -> Iterator[str]:
    algorithms = comparison.algorithms
    conditions = {"instances": [ranges(a.instances(comparison.cells)) for a in algorithms]}
    for name in comparison.conditions:
        conditions[f"{name}s"] = [algorithm.settings[name] for algorithm in algorithms]
    for name, values in conditions.items():
        labels: dict[str, list[str]] = {}
        for algorithm, value in zip(algorithms, values, strict=True):
            labels.setdefault(value, []).append(algorithm.label)
        if len(labels) > 1:
            each = "; ".join(f"{value} for {', '.join(names)}" for value, names in labels.items())
            yield f"The {name} differ: {each}."
    if stops := [a.settings["stop at"] for a in algorithms if a.settings.get("stop at")]:
        yield f"Trials were stopped at a relative error of {max(stops):g}, and may miss finer accuracies."


def _different_starts(comparison: Comparison) -> Iterator[str]:
    old = [algorithm.label for algorithm in comparison.algorithms if algorithm.old_starts]
    if 0 < len(old) < len(comparison.algorithms):
        moved = ranges({function for _, function in comparison.cells} - LINEAR_FUNCTIONS)
        effect = f"so the starts differ on most of f{moved}" if moved else "which left these functions alone"
        yield f"{', '.join(old)} ran before COCO changed its starting points in September 2022, {effect}."
