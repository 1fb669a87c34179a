"""One chosen solver against each rival, whether or not it leads."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bbobcons.reporting.measures.comparison import Comparison, Panel
from bbobcons.reporting.measures.ranking import Lead, corrected_leads, lead_over
from bbobcons.reporting.measures.runtimes import Runtimes
from bbobcons.reporting.measures.significance import LEVEL, holm, rank_sum
from bbobcons.reporting.measures.standings import Standing
from bbobcons.reporting.reading.algorithms import FAILED_VALUE, Cell, LoggedTrial

NEGLIGIBLE_ERROR = 1e-8  # smaller errors tie, as in the CEC competitions


def tally(signs: Sequence[float]) -> tuple[int, int, int]:
    """The baseline's wins, ties and losses."""
    return signs.count(1), signs.count(0), signs.count(-1)


class Duel(NamedTuple):
    """The baseline against one rival, in one panel at one budget."""

    panel: Panel
    budget_index: int
    rival: str
    difference: float  # the baseline's fraction minus the rival's
    tally: tuple[int, int, int]  # by the fraction that the trials reached on each problem
    lead: Lead | None  # the test of whichever is ahead, if there are enough distinct trials

    @property
    def significant(self) -> bool:
        return self.lead is not None and self.lead.corrected < LEVEL


class FinalTest(NamedTuple):
    """The baseline's final results against one rival's, on one problem."""

    direction: int  # 1 if the baseline's tend to be better, -1 if the rival's do, and else 0
    p: float
    corrected: float

    def outcome(self, corrected: bool = True) -> int:
        return self.direction * ((self.corrected if corrected else self.p) < LEVEL)


class BaselineTests:
    """The baseline is chosen beforehand, so Holm's correction counts its rivals and not all pairs."""

    def __init__(self, label: str, comparison: Comparison, standings: Mapping[float, list[Standing]]) -> None:
        self.label, self.final_tests = label, _final_tests(comparison, label)
        self.duels: list[Duel] = []
        self.rows: dict[tuple[str, str], list[Duel]] = {}  # the same, by the panel's name and the rival
        for panel in comparison.panels():
            for column, index in enumerate(comparison.milestones):
                for duel in self._duels(panel, standings[panel.key], column, index):
                    self.duels.append(duel)
                    self.rows.setdefault((panel.name, duel.rival), []).append(duel)
        self.obstacles = Counter(duel.lead.obstacle for duel in self.duels if duel.lead)

    def final_tallies(self, rival: str, cells: Sequence[Cell]) -> str:
        """The wins, ties and losses with Holm's correction and, in parentheses, without it."""
        tests = [self.final_tests[rival][cell] for cell in cells]
        corrected, raw = (tally([test.outcome(kind) for test in tests]) for kind in (True, False))
        return "{}/{}/{} ({}/{}/{})".format(*corrected, *raw)

    def _duels(self, panel: Panel, standings: list[Standing], column: int, index: int) -> Iterator[Duel]:
        rivals = {standing.label: standing for standing in standings}
        ours = rivals.pop(self.label)
        differences = {name: float(ours.simulated[index] - r.simulated[index]) for name, r in rivals.items()}
        leads = {
            name: lead_over(ours, rival, column) if differences[name] >= 0 else lead_over(rival, ours, column)
            for name, rival in rivals.items()
        }
        tested = corrected_leads(leads, len(rivals))
        for name, rival in rivals.items():
            gaps = [c.measured[index] - rival.curves[cell].measured[index] for cell, c in ours.curves.items()]
            signs = np.sign(np.round(gaps, 12)).tolist()
            yield Duel(panel, index, name, differences[name], tally(signs), tested.get(name))


def _final_tests(comparison: Comparison, label: str) -> dict[str, dict[Cell, FinalTest]]:
    rivals = {algorithm.label: algorithm.cells for algorithm in comparison.algorithms}
    baseline = rivals.pop(label)
    tests: dict[str, dict[Cell, FinalTest]] = {name: {} for name in rivals}
    for cells in comparison.groups().values():
        family = {
            (name, cell): _final_test(baseline[cell], rival[cell])
            for name, rival in rivals.items()
            for cell in cells
        }
        corrected = holm([p for _, p in family.values()], len(family))
        for ((name, cell), test), p in zip(family.items(), corrected, strict=True):
            tests[name][cell] = FinalTest(*test, p)
    return tests


def _final_test(ours: Sequence[LoggedTrial], theirs: Sequence[LoggedTrial]) -> tuple[int, float]:
    if min(len(ours), len(theirs)) < 2:
        return 0, 1.0
    a, b = (np.array([_merit(trial) for trial in trials]) for trials in (ours, theirs))
    i, j = (Runtimes(trials, 1, np.array([NEGLIGIBLE_ERROR])).distinct() for trials in (ours, theirs))
    direction = int(np.sign((a[:, None] > b).sum() - (a[:, None] < b).sum()))
    return direction, rank_sum(direction * a, direction * b, (i, j), exact=True)


def _merit(trial: LoggedTrial) -> float:
    """More is better: any error beats none, and among trials without one, a smaller violation wins."""
    if trial.final_error < FAILED_VALUE:
        return -max(trial.final_error, NEGLIGIBLE_ERROR)
    return -FAILED_VALUE * (1 + float(np.fmin(trial.violation, 1e200)))
