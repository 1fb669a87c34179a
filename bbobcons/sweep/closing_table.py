"""The scores with which a sweep ends: the targets reached on COCO's suite, or the named problems solved."""

from collections import Counter

from bbobcons.results.reader import ResultFolder
from bbobcons.results.records import Record
from bbobcons.suites import Settings
from bbobcons.suites.coco import FUNCTIONS, TARGETS, published
from bbobcons.suites.interface import Case

Table = tuple[str, list[list[object]], list[str]]  # the title, the rows with the header first, and footnotes


def targets_reached(folder: ResultFolder, records: list[Record], with_archive: bool) -> Table:
    cases = {record.key.case for record in records}
    trials = dict(sorted(Counter(dimension for _, dimension, _ in cases).items()))
    ran = Counter((r.solver, r.dimension) for r in records if r.status != "skipped")
    reached: Counter[tuple[str, int]] = Counter()
    for record in records:
        if record.error is not None:
            reached[record.solver, record.dimension] += sum(record.error <= target for target in TARGETS)

    def cell(label: str, n: int) -> str:
        count = ran[label, n]
        return f"({count}) " * (count < trials[n]) + f"{reached[label, n] / len(TARGETS) / count:.3f}"

    labels = [solver.label for solver in folder.solvers]
    rows: list[list[object]] = [["solver", *(f"{n}-D" for n in trials)]]
    rows += [[label, *(cell(label, n) if ran[label, n] else "-" for n in trials)] for label in labels]
    rows.append(["(trials)", *trials.values()])
    notes = []
    if any(count < trials[n] for (_, n), count in ran.items()):
        notes.append("(N): over only N trials, as the others are skipped or not run; not comparable")
    if with_archive and (quoted := archive_rows(cases, folder.settings)):
        rows += quoted
        notes.append(
            f"The {published.LABEL} is from {published.CREDIT}, with simulated restarts and other starts"
        )
    budget = folder.settings.describe_budget()
    return f"Fraction of {len(TARGETS)} targets (1e2 to 1e-6) reached within {budget}", rows, notes


def archive_rows(cases: set[Case], settings: Settings) -> list[list[object]]:
    """The archive's best at the sweep's budget, or else at the nearest published budget on each side.

    It is comparable only in a dimension where all functions have run equally often and without flaws.
    """
    runs = Counter((dimension, function) for function, dimension, _ in cases)
    dimensions = sorted({dimension for dimension, _ in runs})
    complete = [n for n in dimensions if len({runs[n, function] for function in FUNCTIONS}) == 1]
    shown = {n: published.around(settings.evaluations(n) / n) for n in complete if not settings.flaws}
    return [
        [
            f"{published.LABEL} at {10 ** published.LOG_BUDGETS[index]:.0f} x n",
            *(f"{published.FRACTIONS[n][index]:.3f}" if n in shown else "-" for n in dimensions),
        ]
        for index in sorted({index for indices in shown.values() for index in indices})
    ]


def runs_solved(folder: ResultFolder, records: list[Record]) -> Table:
    """By the same scoring as the report."""
    from bbobcons.results.scoring import NamedTrial, Scoring  # these import NumPy
    from bbobcons.suites.named.accuracy import SOLVED

    trials = [NamedTrial.read(folder, record) for record in records if record.status == "done"]
    scoring = Scoring(trials)
    rows: list[list[object]] = [["solver", "problems", "runs", "feasible", "solved", "optimum unknown"]]
    for solver in folder.solvers:
        runs = [r.function for r in records if r.solver == solver.label and r.status != "skipped"]
        done = [trial for trial in trials if trial.record.solver == solver.label]
        feasible = sum(trial.record.best_value is not None for trial in done)
        solved = sum(bool(scoring.error(trial, trial.least()) <= SOLVED) for trial in done)
        unknown = sum(trial.record.function not in scoring.optima for trial in done)
        rows.append([solver.label, len(set(runs)), len(runs), feasible, solved, unknown])
    notes = [f"Warning: {warning}" for warning in scoring.warnings()]
    if scoring.references.keys() - scoring.optima.keys():
        notes.insert(0, "Where the optimum is unknown, f* is the best value in this folder")
    rule = f"Solved: feasible, and f - f* at most {SOLVED:g} of the gap at the start"
    return f"Runs of {folder.settings.describe_budget()}. {rule}", rows, notes
