"""Everything that one page shows."""

from collections.abc import Sequence

from bbobcons.reporting.measures.baseline import BaselineTests
from bbobcons.reporting.measures.comparison import Comparison
from bbobcons.reporting.measures.finals import blanks, seconds_per_evaluation
from bbobcons.reporting.measures.problems import ProblemMeasures
from bbobcons.reporting.measures.ranking import Ranking
from bbobcons.reporting.measures.references import archives_best, comparable
from bbobcons.reporting.measures.standings import Standing
from bbobcons.reporting.reading.algorithms import Algorithm
from bbobcons.reporting.reading.reference import Reference


class Findings:
    """`algorithms` includes those that the comparison leaves out. Notes are added to the comparison's."""

    def __init__(
        self,
        comparison: Comparison,
        algorithms: Sequence[Algorithm] = (),
        references: Sequence[Reference] = (),
        published: bool = False,
        baseline: str = "",
    ) -> None:
        self.comparison, self.algorithms, self.panels = comparison, algorithms, comparison.panels()
        self.published, self.why_unpublished = archives_best(comparison) if published else ([], "")
        self.references = comparable(references, comparison) + self.published
        self.standings = {
            p.key: [Standing(comparison, a, p) for a in comparison.algorithms] for p in self.panels
        }
        self.ranking = [
            [Ranking(comparison, p, i, self.standings[p.key], self.references) for i in comparison.milestones]
            for p in self.panels
        ]
        self.problems = ProblemMeasures(comparison, comparison.targets())
        self.seconds = {a.label: seconds_per_evaluation(comparison, a) for a in comparison.algorithms}
        self.blanks = list(blanks(comparison))
        self.baseline = None
        if baseline in comparison.labels and len(comparison.labels) > 1:
            self.baseline = BaselineTests(baseline, comparison, self.standings)
        elif baseline:
            comparison.notes.append(f"The baseline {baseline} is not compared here: see the other notes.")
