"""Who wins in each panel at each budget, and whether the lead is more than chance."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bbobcons.reporting.measures.comparison import Comparison, Panel
from bbobcons.reporting.measures.significance import LEVEL, holm, paired
from bbobcons.reporting.measures.standings import Standing
from bbobcons.reporting.reading.reference import Reference

LARGE_LEAD = 0.1  # of the fraction reached


class Score(NamedTuple):
    label: str
    fraction: float
    beyond: bool = False  # the budget lies beyond the end of most unsolved trials


class Lead(NamedTuple):
    """One solver's lead over another, on the trials that both ran."""

    pairs: int  # the number of paired trials, where identical ones count once
    p_signed_rank: float
    p_t_test: float
    corrected: float  # the larger of the two p-values, after Holm's correction
    size: float  # the mean over the pairs
    # More trials are all that it needs: it has lost no pair, or too few pairs differ for any test to pass.
    lacks_trials: bool

    @property
    def p(self) -> float:
        return max(self.p_signed_rank, self.p_t_test)

    @property
    def obstacle(self) -> str:
        """Why a large lead is not significant, if too few trials or too many solvers are the only cause."""
        if self.corrected < LEVEL or self.size < LARGE_LEAD:
            return ""
        return "many solvers" if self.p < LEVEL else "few instances" * self.lacks_trials


class Ranking:
    """One panel at one budget, which `index` finds among the comparison's."""

    def __init__(
        self,
        comparison: Comparison,
        panel: Panel,
        index: int,
        standings: Sequence[Standing],
        references: Sequence[Reference],
    ) -> None:
        self.panel, self.index = panel, index
        first, *rivals = standings = sorted(standings, key=lambda standing: -standing.simulated[index])
        self.order = [Score(s.label, float(s.simulated[index]), s.beyond[index]) for s in standings]
        # The lead is shared if three decimals agree. Nobody leads without a rival, or with nothing reached.
        best = f"{first.simulated[index]:.3f}"
        self.leaders = [s.label for s in self.order if f"{s.fraction:.3f}" == best != "0.000" and rivals]
        column = list(comparison.milestones).index(index)
        found = {rival.label: lead_over(first, rival, column) for rival in rivals if self.leaders}
        # The leader is chosen after the fact, so every pair of solvers counts as tested.
        self.leads = corrected_leads(found, math.comb(len(standings), 2))
        self.tested = 0 < len(self.leads) == len(rivals)
        obstacles = {lead.obstacle for lead in self.leads.values() if lead.corrected >= LEVEL}
        self.within_chance = len(self.leaders) == 1 and bool(obstacles)
        self.significant = len(self.leaders) == 1 and self.tested and not obstacles
        # Why the lead is not significant. This is empty if the lead over some rival is simply small.
        self.obstacles = obstacles if self.within_chance and "" not in obstacles else set()
        published: dict[str, Score] = {}
        for reference in (reference for reference in references if reference.dimension == panel.key):
            score = Score(reference.label, reference.at(comparison.log_budgets[index]))
            if score.fraction >= published.get(reference.credit, score).fraction:  # never for NaN
                published[reference.credit] = score
        self.references = list(published.values())  # the best reference curve, and the archive's best


def lead_over(leader: Standing, rival: Standing, milestone: int) -> Lead | None:
    """Test the lead over a rival. Returns None unless some problem has two distinct pairs of trials."""
    every: list[float] = []
    distinct: list[float] = []
    repeated = False
    for cell, ours in leader.curves.items():
        theirs, pairs = rival.curves[cell], {}
        for instance in sorted(ours.by_instance.keys() & theirs.by_instance.keys()):
            every.append(ours.by_instance[instance][milestone] - theirs.by_instance[instance][milestone])
            pairs[ours.originals[milestone][instance], theirs.originals[milestone][instance]] = every[-1]
        distinct += pairs.values()
        repeated |= len(pairs) > 1
    if not repeated:
        return None
    leads = np.array(distinct).round(12)  # so that equal fractions tie
    p_values = paired(leads)
    if len(distinct) < len(every):
        p_values = np.maximum(p_values, paired(np.array(every).round(12))).tolist()
    lacks_trials = bool(leads.min() >= 0 or 2 * 0.5 ** np.count_nonzero(leads) >= LEVEL)
    return Lead(len(leads), *p_values, 1.0, float(np.mean(every)), lacks_trials)


def corrected_leads(leads: Mapping[str, Lead | None], count: int) -> dict[str, Lead]:
    """The leads that were tested, with Holm's correction for `count` tests."""
    tested = {rival: lead for rival, lead in leads.items() if lead}
    corrected = holm([lead.p for lead in tested.values()], count)
    return {rival: tested[rival]._replace(corrected=p) for rival, p in zip(tested, corrected, strict=True)}
