from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import Bounds

from bbobcons import minimize
from bbobcons.solvers.peers.populations import distinct_others
from bbobcons.suites import classic


@pytest.mark.parametrize(
    ("method", "options"),
    [("eps-deag", {"population": 20, "control_generations": 100}), ("con-sade", {"local_search": False})],
)
def test_solves_the_thin_crescent_of_g6(method, options):
    g6 = classic.definition("g06")
    arguments = {"bounds": Bounds(g6.lower, g6.upper), "constraints": g6.constraints, "options": options}
    result = minimize(g6.objective, [50, 50], method=method, budget=30_000, seed=1, **arguments)
    assert result.success and result.fun == pytest.approx(-6961.8138756, rel=1e-6)


def test_partners_are_distinct_and_uniform():
    drawn = distinct_others(np.random.default_rng(1), np.full(90_000, 1), [4, 4, 6])
    counts = Counter(zip(*(column.tolist() for column in drawn), strict=True))
    assert set(counts) == {triple for triple in permutations([0, 2, 3, 4, 5], 3) if max(triple[:2]) < 4}
    assert 4600 < min(counts.values()) < max(counts.values()) < 5400
