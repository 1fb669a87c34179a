import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import kstest, norm

from bbobcons.solvers.peers import con_sade, populations
from bbobcons.solvers.peers.con_sade import Options, solve
from tests.solvers.direct import problem, recording, run, spy


def test_successes_set_the_probabilities_and_the_median_rate():
    adaptation, strategies = con_sade._Adaptation(2), np.array([0, 0, 1, 1, 2, 3])
    CR, wins = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.9]), np.array([1, 1, 1, 0, 0, 1], dtype=bool)
    adaptation.learn(strategies, CR, wins)
    assert adaptation.probabilities.tolist() == [0.25] * 4 and adaptation.CR_mean == 0.5
    adaptation.learn(strategies, CR, wins)
    assert adaptation.probabilities == pytest.approx(np.array([1.01, 0.51, 0.01, 1.01]) / 2.54)
    assert adaptation.CR_mean == 0.25
    for _ in range(2):  # the earlier generations are forgotten
        adaptation.learn(strategies, CR, strategies == 2)
    assert adaptation.probabilities == pytest.approx(np.array([0.01, 0.01, 1.01, 0.01]) / 1.04)
    assert adaptation.CR_mean == 0.5


def test_a_run_turns_to_the_strategy_and_the_rates_that_win(monkeypatch):
    generations = spy(monkeypatch, con_sade, "_trials")

    def select(population, targets, trials):
        population.problem.f(trials[0])  # so that the budget ends the run
        _, _, strategies, CR, _ = generations[-1]
        return (strategies == 2) & (np.median(CR) < CR)

    monkeypatch.setattr(con_sade._Population, "select", select)
    run(solve, problem(np.sum, [0, 0], budget=50 + 100), Options())
    strategies, CR = (np.array([call[column] for call in generations]) for column in (2, 3))
    assert (
        np.mean(strategies[:20] == 2) == pytest.approx(0.25, abs=0.02) and np.mean(strategies[20:] == 2) > 0.9
    )
    assert CR[:20].mean() == pytest.approx(0.5, abs=0.03) and CR[80:].mean() > 0.7
    assert np.flatnonzero(np.diff(CR[:16, 0])).tolist() == [4, 9, 14]  # each is kept for five generations


def test_the_best_individual_is_the_one_that_leads(monkeypatch):
    generations = spy(monkeypatch, con_sade, "_trials")
    run(solve, problem(np.sum, [9, 9], bound=9, budget=50), Options())  # x0 is the first, and the worst
    X, best, *_ = generations[0]
    assert best == X.sum(axis=1).argmin() != 0


def test_strategies_are_dealt_in_proportion():
    dealt = con_sade._assign(np.array([0.1, 0.2, 0.3, 0.4]), 50, np.random.default_rng(1))
    assert np.bincount(dealt).tolist() == [5, 10, 15, 20]


@pytest.mark.parametrize("CR", [0.0, 1.0])
def test_the_four_strategies_and_their_crossover(monkeypatch, CR):
    X, F = np.random.default_rng(1).random((10, 3)), 0.7
    monkeypatch.setattr(populations, "distinct_others", lambda *_: [np.full(10, k) for k in range(5, 10)])
    monkeypatch.setattr(con_sade, "_normal_up_to", lambda *_: np.full(10, F))
    trials = con_sade._trials(X, 4, np.arange(10) % 4, np.full(10, CR), np.random.default_rng(1))[:4]
    best, a, b, c, d, e = X[4:]
    mutants = [
        a + F * (b - c),
        X[1] + F * (best - X[1]) + F * (b - c) + F * (d - e),
        a + F * (b - c) + F * (d - e),
        X[3] + F * (a - X[3]) + F * (b - c),
    ]
    assert trials == pytest.approx(np.where(trials == X[:4], X[:4], mutants))
    assert (trials != X[:4]).sum(axis=1).tolist() == ([3, 3, 3, 3] if CR else [1, 1, 1, 3])


def test_factors_and_rates_are_redrawn_and_not_clipped():
    drawn = con_sade._normal_up_to(1, 0.5, 0.5, 30_000, np.random.default_rng(1))
    below, at_limit = norm(0.5, 0.5).cdf([0, 1])
    uniform = (norm(0.5, 0.5).cdf(drawn) - below) / (at_limit - below)
    assert len(drawn) == 30_000 and kstest(uniform, "uniform").statistic < 0.015  # by chance once in 1e5


def population_of(*points):
    """A point is its f and its two constraints."""
    return con_sade._Population(problem(lambda x: x[0], [0, 0, 0], lambda x: x[1:]), np.array(points, float))


def test_each_violation_is_weighed_by_its_largest_so_far():
    population = population_of((0, 1000, 1), (0, 100, 0), (0, 0, 0.5), (9, 0, 0), (8, 0, 0))
    assert population.ranking().tolist() == [4, 3, 1, 2, 0]
    population.select(np.array([0]), np.array([[0.0, 0, 50]]))
    assert population.ranking().tolist() == [4, 3, 2, 1, 0]


def test_only_a_feasible_trial_wins_a_tie():
    population = population_of((5, 0, 0), (5, 0, 0), (5, 1, 0), (5, 1, 0), (5, 0, 0))
    trials = np.array([(5, -1, 0), (6, 0, 0), (4, 1, 0), (6, 0.5, 0), (4, 0.5, 0)])
    assert population.select(np.arange(5), trials).tolist() == [True, False, False, True, False]


def test_a_coordinate_beyond_a_bound_is_drawn_anew():
    points = []
    run(solve, problem(recording(np.sum, points), [0, 0], bound=1, budget=3000), Options())
    assert np.abs(points).max() < 1 and np.min(points) < -0.999
    assert np.max(points[-500:]) > 0.9


@pytest.mark.parametrize("local_search", [True, False])
def test_the_local_search_can_be_switched_off(local_search):
    points, options = [], Options(local_search=local_search, local_search_period=10)
    run(solve, problem(recording(rosen, points), [-1, 1, 2], bound=5, budget=1200), options)
    assert (min(map(rosen, points)) < 1e-7) == local_search


def test_the_local_search_starts_from_the_best_and_from_the_better_half(monkeypatch):
    monkeypatch.setattr(con_sade, "_descend", lambda problem, x: x - 100)
    population = population_of(*[(k, 0, 0) for k in range(49, -1, -1)])
    con_sade._local_search(population, np.random.default_rng(1))
    starts = sorted(population.f[population.f < 0] + 100)
    assert len(starts) == 3 and starts[0] == 0 and starts[-1] < 25


def test_the_local_search_ends_with_the_iteration_of_its_500th_f_call():
    points = []
    valley = problem(recording(rosen, points), np.zeros(20), lambda x: x[0] - 9)
    x = con_sade._descend(valley, valley.x0)
    assert 500 <= valley.nfev < 530
    assert rosen(x) == pytest.approx(min(map(rosen, points))) and rosen(x) < 18
