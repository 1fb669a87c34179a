import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from bbobcons.reporting.measures.comparison import ERT_TARGETS
from bbobcons.reporting.measures.coverage import compare
from bbobcons.reporting.measures.findings import Findings
from bbobcons.reporting.measures.problems import ProblemMeasures, quartiles
from bbobcons.reporting.measures.significance import holm, paired
from bbobcons.reporting.reading.algorithms import LoggedTrial
from tests.reporting.support import made_up, plain_cocoex, stock_python

COCOPPS_TESTS = """
import json, sys, cocopp
cocopp.genericsettings.weight_evaluations_constraints = [1, float(sys.argv[1])]
first, second = (cocopp.pproc.DataSetList(path).dictByFunc() for path in sys.argv[2:])
targets = [1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-6]
print(json.dumps({f: cocopp.toolsstats.significancetest(first[f][0], second[f][0], targets) for f in first}))
"""


@pytest.mark.parametrize(("cost", "shrink"), [(1, 0.952), (0.25, 0.935)])
def test_rank_sums_equal_cocopps(cost, shrink, read, tmp_path):
    kinds = Counter()
    for seed in range(1, 20, 2):  # until there have been significant, other and undecided tests
        folder, functions = tmp_path / str(seed), "1,2,7,13,19"
        first = plain_cocoex(folder / "first", functions, instances="1-12", seed=seed)
        second = plain_cocoex(folder / "second", functions, instances="1-9", seed=seed + 1, shrink=shrink)
        theirs = json.loads(stock_python(folder, "-c", COCOPPS_TESTS, cost, first, second).splitlines()[-1])
        tests = ProblemMeasures(compare(read(first, second), cost), ERT_TARGETS).tests
        expected = [theirs[str(test.cell[1])][ERT_TARGETS.tolist().index(test.target)][1] for test in tests]
        # cocopp's normal distribution is a polynomial.
        assert [test.p for test in tests] == pytest.approx(expected, abs=2e-7)
        kinds.update("significant" if p < 0.05 else "other" if p < 1 else "undecided" for p in expected)
        if kinds >= Counter(significant=3, other=3, undecided=1):
            return
    pytest.fail(f"the data has not covered every outcome: {kinds}")


def test_a_star_needs_every_rival_beaten_after_the_correction():
    fast, slow = list(range(10, 18)), list(range(20, 28))
    hits = {"a": {1: fast, 2: fast, 3: fast[:4]}, "b": {1: slow, 2: slow, 3: slow[:4]}}
    hits["c"] = {1: slow, 2: [hit + 1 for hit in fast], 3: slow[:4]}
    problems = ProblemMeasures(compare([made_up(*pair) for pair in hits.items()]), np.array([1.0]))
    assert problems.stars == {((2, 1), 1.0): "a"}
    p = stats.ranksums(fast, slow).pvalue
    assert problems.tests[0][2:] == ("a", "b", pytest.approx(p), pytest.approx(9 * p))
    assert problems.tests[-1].p < 0.05 < problems.tests[-1].corrected


def test_holm():
    assert holm([0.04, 0.01, 0.012], 4) == pytest.approx([0.08, 0.04, 0.04])
    assert holm([0.6, 0.7], 2) == [1, 1]


def last_ranking(*hits):
    algorithms = [made_up(label, own, budget=500) for label, own in zip("abc", hits, strict=False)]
    return Findings(compare(algorithms)).ranking[0][-1]


def test_a_lead_is_tested_on_pairs_of_trials_as_scipy_does():
    rng = np.random.default_rng(3)
    solved = rng.random((3, 20, 3)) < np.array([0.95, 0.5, 0.1])[:, None, None]
    ranking = last_ranking(*({f: np.where(row, 900, None) for f, row in enumerate(own, 1)} for own in solved))
    first, second, _ = solved.reshape(3, -1) * 1.0
    decided = first != second
    p_values = stats.wilcoxon(first[decided], second[decided]).pvalue, stats.ttest_rel(first, second).pvalue
    assert ranking.leads["b"][:4] == pytest.approx((60, *p_values, 2 * max(p_values)), rel=1e-9)
    assert ranking.significant and not ranking.within_chance


def test_a_small_lead_is_within_chance_and_one_instance_cannot_tell():
    ranking = last_ranking({1: [900, 900, 900, None]}, {1: [None, 900, None, 900]})
    assert ranking.leaders == ["a"] and ranking.within_chance and not ranking.significant
    ranking = last_ranking({f: [9] for f in range(1, 55)}, {f: [None] for f in range(1, 55)})
    assert ranking.leaders == ["a"] and not (ranking.tested or ranking.significant or ranking.within_chance)


def test_equal_solvers_seldom_get_a_star():
    rng = np.random.default_rng(0)
    draws = [[{f: rng.choice([900, None], 5) for f in range(1, 9)} for _ in "abc"] for _ in range(40)]
    assert sum(last_ranking(*hits).significant for hits in draws) <= 2


def test_quartiles_of_the_error():
    def trial(*rows):
        return LoggedTrial(1, np.array(rows), np.array(rows))

    trials = [trial((1, 0, 8.0), (4, 6, 1.0)), trial((1, 0, 4.0)), trial((1, 1, 6.0)), trial((9, 1, 2.0))]
    found = quartiles(trials, 10, 1)
    assert found.shape == (3, 21)
    assert found[:, 0].tolist() == [7, np.inf, np.inf]
    assert found[:, 19].tolist() == [5.5, 7, np.inf]
    assert found[:, 20].tolist() == np.percentile([1, 4, 6, 2], [25, 50, 75]).tolist()


@settings(max_examples=40)
@given(st.lists(st.integers(-4, 9), min_size=2, max_size=60), st.booleans())
def test_the_paired_tests_equal_scipys(leads, tied):
    leads = np.array(leads, float) if tied else np.array(leads) * (1 + np.arange(len(leads)) / 997)
    decided = leads[leads != 0]
    assume(np.ptp(leads) and not (tied and 7 < len(decided) <= 13))  # where SciPy is slow
    if leads.sum() <= 0 or len(decided) < 2 or np.sign(decided) @ stats.rankdata(abs(decided)) <= 0:
        assert paired(leads) == (1, 1)
    else:
        assert paired(leads) == pytest.approx(
            (stats.wilcoxon(decided).pvalue, stats.ttest_1samp(leads, 0).pvalue)
        )


def test_thirteen_tied_pairs_are_a_sign_test():
    assert paired(np.array([1.0] * 11 + [-1.0] * 2))[0] == pytest.approx(stats.binomtest(11, 13).pvalue)


def test_a_large_lead_says_what_keeps_it_within_chance():
    def obstacles(instances, rivals):
        return last_ranking({1: [900] * instances}, *[{1: [None] * instances}] * rivals).obstacles

    assert obstacles(5, 1) == {"few instances"}  # p = 1/16
    assert obstacles(6, 2) == {"many solvers"}  # p = 1/32, of three pairs of solvers
    assert obstacles(6, 1) == obstacles(7, 2) == set()
    mixed = last_ranking({1: [900] * 6 + [None] * 4}, {1: [None] * 6 + [900] * 4})
    assert mixed.within_chance and not mixed.obstacles


def test_three_trials_each_cannot_show_that_a_baseline_ends_better():
    def p(trials):
        algorithms = [made_up("a", {1: [900] * trials}), made_up("b", {1: [None] * trials})]
        return Findings(compare(algorithms), baseline="a").baseline.final_tests["b"][2, 1].p

    assert [p(3), p(4)] == pytest.approx([2 / 20, 2 / 70])
