import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbobcons.reporting.measures.runtimes import Runtimes
from bbobcons.reporting.reading.algorithms import LoggedTrial

TARGET = np.array([1.0])


@pytest.fixture
def many_resamples(monkeypatch):
    """So many that chance hardly moves the ends of an interval."""
    monkeypatch.setattr("bbobcons.reporting.measures.runtimes.RESAMPLES", 20_000)


def trial(instance, hit, spent):
    """Reaches TARGET with the (f, g) calls in `hit`, if any."""
    rows = np.array([(1, 0, 50.0), *([(*hit, 0.5)] if hit else []), (*spent, 0.5 if hit else 50.0)])
    return LoggedTrial(instance, rows, rows)


@pytest.mark.parametrize(("cost", "ert"), [(1, (10 + 30 + 100) / 2), (0, (4 + 5 + 40) / 2), (2.5, 276.5 / 2)])
def test_ert_weighs_each_trials_own_calls(cost, ert, many_resamples):
    trials = [trial(1, (4, 6), (99, 99)), trial(2, (5, 25), (5, 25)), trial(3, None, (40, 60))]
    value, low, high, successes = Runtimes(trials, cost, TARGET).ert(np.random.default_rng(0))[0]
    assert (value, successes) == (pytest.approx(ert), 2)
    # Drawing one instance thrice has a chance of 1/27, which is above 2.5%.
    assert (low, high) == (pytest.approx(4 + 6 * cost), np.inf)


def test_trials_that_cost_nothing_and_reach_nothing_have_an_infinite_ert():
    trials = [trial(instance, None, (0, 50)) for instance in (1, 2)]
    assert Runtimes(trials, 0, TARGET).ert(np.random.default_rng(0)).tolist() == [[np.inf] * 3 + [0]]


def test_the_interval_has_the_width_of_the_normal_one_for_many_instances(many_resamples):
    hits = np.arange(100, 200)
    trials = [trial(i, (hit, 0), (hit, 0)) for i, hit in enumerate(hits)]
    _, low, high, _ = Runtimes(trials, 1, TARGET).ert(np.random.default_rng(0))[0]
    assert (low, high) == pytest.approx(hits.mean() + np.array([-1.96, 1.96]) * hits.std() / 10, abs=0.6)


def test_repetitions_of_one_instance_give_no_interval():
    trials = [trial(1, (4, 6), (4, 6)), trial(1, (8, 6), (8, 6))]
    assert np.isnan(Runtimes(trials, 1, TARGET).ert(np.random.default_rng(0))[0, 1:3]).all()


def test_simulated_restarts_follow_the_geometric_law():
    runtimes = Runtimes([trial(1, (10, 0), (10, 0)), trial(2, None, (100, 0))], 1, np.ones(50))
    budgets = np.array([9, 10, 109, 110, 210, 1e5])
    assert runtimes.measured_ecdf(budgets) == pytest.approx([0, 0.5, 0.5, 0.5, 0.5, 0.5])
    simulated = runtimes.simulated_ecdf(budgets, np.random.default_rng(0))
    assert simulated == pytest.approx([0, 0.5, 0.5, 0.75, 0.875, 1], abs=0.015)


@pytest.mark.parametrize("cost", [0, 1, 10])
def test_a_failed_trial_costs_at_least_what_any_full_trial_would(cost):
    rows = np.array([[1, 0, 1e20], [100, 0, 1e20]])
    others = [trial(1, None, (f, 100 - f)) for f in (1, 50, 100)]
    failed, *spent = Runtimes([LoggedTrial(1, rows, rows), *others], cost).spent
    assert failed == max(spent)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.tuples(st.integers(1, 3), st.booleans(), st.integers(1, 500)), min_size=1, max_size=8))
def test_restarts_only_add_and_only_after_a_trial_has_ended(runs):
    trials = [trial(instance, (f, 1) if hit else None, (f, 1)) for instance, hit, f in runs]
    runtimes, budgets = Runtimes(trials, 1, TARGET), np.geomspace(1, 1e7, 60)
    measured = runtimes.measured_ecdf(budgets)
    simulated = runtimes.simulated_ecdf(budgets, np.random.default_rng(0))
    early = budgets <= min((f + 1 for _, hit, f in runs if not hit), default=np.inf)
    assert simulated[early] == pytest.approx(measured[early])
    assert (simulated >= measured - 1e-12).all()
    assert simulated[-1] == pytest.approx(float(any(hit for _, hit, _ in runs)))
