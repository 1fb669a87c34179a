import numpy as np
import pytest

import bbobcons
from bbobcons.reporting.measures.coverage import compare
from bbobcons.reporting.measures.profiles import (
    best_so_far,
    performance_ratios,
    profile,
    profiles,
    simplex_gradients,
)
from bbobcons.reporting.reading.named import feasible_steps
from bbobcons.suites.interface import Step
from tests.reporting.support import MARKUP, made_up, table
from tests.support import WINE

INF = np.inf


def test_a_curve_counts_both_calls_and_only_feasible_values():
    history = [Step(1, 1, 5.0, 0), Step(2, 1, -9.0, 1e-7), Step(3, 1, 2.0, 0), Step(9, 1, 0.0, 0)]
    budgets = np.arange(1, 6)
    assert best_so_far(feasible_steps(history), budgets).tolist() == [INF, 5, 5, 2, 2]
    assert best_so_far(feasible_steps(history), budgets, 0).tolist() == [5, 5, 2, 2, 2]
    assert best_so_far(feasible_steps(history, 1e-5), budgets).tolist() == [INF, 5, -9, -9, -9]
    assert best_so_far(feasible_steps([]), budgets).tolist() == [INF] * 5


@pytest.mark.filterwarnings("error")
def test_profiles_of_a_worked_example():
    costs = np.array([[2, 4], [INF, 3], [INF, INF]])
    ratios = performance_ratios(costs)
    assert ratios.tolist() == [[1, 2], [INF, 1], [INF, INF]]
    assert profile(ratios[:, 1], np.array([1, 1.9, 2])) == pytest.approx([1 / 3, 1 / 3, 2 / 3])
    assert profile(ratios[:, 1], np.array([1, 2]), np.array([1, 2, 5])) == pytest.approx([2 / 8, 3 / 8])
    assert simplex_gradients(costs, [1, 2, 2]).tolist() == [[1, 2], [INF, 1], [INF, INF]]


def test_the_tables_of_a_sweep_worked_out_on_paper(scripted_report):
    """To 1e-3, halve needs 11, 11 and 3 calls, and leap 8, 8 and forever. The dimensions are 1, 2 and 1."""

    def steps(name, column, label):
        rows = [
            r for r in table(scripted_report, name) if (r["algorithm"], r["accuracy"]) == (label, "0.001")
        ]
        return [value for row in rows for value in (float(row[column]), 3 * float(row["fraction"]))]

    data, performance = ("data-profiles", "simplex_gradients"), ("performance-profiles", "ratio")
    assert steps(*data, "halve") == pytest.approx([3 / 2, 1, 11 / 3, 2, 11 / 2, 3])
    assert steps(*data, "_leap $1$") == pytest.approx([8 / 3, 1, 8 / 2, 2])
    assert steps(*performance, "halve") == pytest.approx([1, 1, 11 / 8, 3])
    assert steps(*performance, "_leap $1$") == pytest.approx([1, 2])
    assert steps("ranking", "simplex_gradients", "_leap $1$") == pytest.approx([6, 2])
    finals = {
        row["problem"]: [float(row[name]) for name in ("optimum", "known", "feasible", "median")]
        for row in table(scripted_report, "problems")
        if row["algorithm"] == "halve"
    }
    assert finals == {
        "'=known": [0, 1, 2, 0.5**11],
        MARKUP: pytest.approx([10 + 0.08**5, 0, 2, 10 + 0.5**11], rel=1e-14),
        "outside": [-0.25, 1, 2, -0.25],
    }


def test_each_problem_counts_once_and_a_ratio_needs_both_solvers():
    first = made_up("a", {"p": [6, 6, None, None], "q": [30]}, suite="own")
    second = made_up("b", {"p": [3], "q": [60]}, suite="own")
    for algorithm in (first, second):
        algorithm.settings = dict.fromkeys(["budget", "seed", "start"], 1)
    found = profiles(compare([first, second]), 0.1)
    assert np.array(found["data"]["a"]).tolist() == [[2, 10], [0.25, 0.75]]
    assert np.array(found["performance"]["a"]).tolist() == [[1, 2], [0.5, 1]]


@pytest.mark.skipif(WINE, reason="importing OptiProfiler calls feholdexcept, which Wine 8 lacks")
def test_profiles_equal_optiprofilers_on_the_same_histories(read, tmp_path):
    scoring, plotting = (pytest.importorskip(f"optiprofiler.{name}") for name in ("scoring", "plotting"))
    names, solvers, budget = ["ackley", "g04", "g08", "g09", "g12"], ["es-eb", "random-search", "slsqp"], 300
    scale = {"instances": "1-3", "total_budget": budget, "jobs": 1}
    folder = bbobcons.run(
        suite="classic", problems=names, solvers=solvers, **scale, output=tmp_path / "results"
    )
    merits, (starts, optima) = np.full((5, 3, 3, budget), INF), np.zeros((2, 5, 3))
    dimensions = np.zeros(5)
    for record in folder.records:
        p, s, r = names.index(record.function), solvers.index(record.solver), record.instance - 1
        for step in (step for step in folder.trace(record).history if not step.violation):
            merits[p, s, r, step.nfev + step.ncev - 1] = step.value
        optimum, start, _ = folder.baseline(record)
        # An infeasible start may lie below the optimum.
        optima[p, r], starts[p, r], dimensions[p] = optimum, optimum + abs(start - optimum), record.dimension
    comparison = compare(read(folder))
    for accuracy in (0.1, 1e-3, 1e-5):
        valid, ends = np.isfinite(merits), merits[..., -1]
        work, _ = scoring.compute_convergence_work(
            merits,
            ends,
            starts,
            optima,
            ends,
            accuracy,
            np.zeros((5, 3), bool),
            valid,
            valid[..., -1] & False,
        )
        assert 0.1 < np.isnan(work).mean() < 0.95
        curves = {kind: [[None] * 4 for _ in solvers] for kind in ("data", "perf")}
        plotting._get_extended_performances_data_profile_axes(work, dimensions, {"semilogx": False}, curves)
        for ours, theirs in zip(profiles(comparison, accuracy).values(), curves.values(), strict=True):
            for label, (*_, (x, y)) in zip(solvers, theirs, strict=True):
                rises = {
                    at: level for at, level, before in zip(x[1:], y[1:], y, strict=False) if level > before
                }
                assert ours[label].x == pytest.approx(list(rises), rel=1e-12)
                assert ours[label].fractions == pytest.approx(list(rises.values()), rel=1e-12)
