"""The solver sees flawed values, and the observer the true ones."""

from contextlib import closing
from pathlib import Path

import cocoex
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint

import bbobcons
from bbobcons.problem.view import View
from bbobcons.suites.coco.observer import ObservedCoco
from bbobcons.suites.flaws import add_flaws
from bbobcons.suites.named.observer import ObservedDefinition
from bbobcons.suites.settings import Settings, read_flaws
from tests.support import SMALL, command, logs

pytestmark = pytest.mark.usefixtures("own_folder")

# Its rows: a curved inequality, a linear one, and a curved equality's two.
MIXED = bbobcons.Definition(
    "mixed",
    lambda x: 1000 * x[0] / 3,
    [1, 1],
    [(-9, 9)] * 2,
    [
        NonlinearConstraint(lambda x: x[1] / 7, -np.inf, 0),
        LinearConstraint([1 / 3, 0], -np.inf, 2),
        NonlinearConstraint(lambda x: x[0] / 7, 0, 0),
    ],
    equality_tolerance=0.5,
)
POINTS = np.random.default_rng(1).uniform(-5, 5, (4000, 2))
EVERY = {"digits": 4, "noise": 1e-3, "f-noise": 0.01, "fail": 0.2, "unrelaxable": True}


def flawed(flaws, seed=1):
    observed = ObservedDefinition(MIXED, Settings(total_budget=10**6), np.random.default_rng(1), Path.cwd())
    add_flaws(observed, flaws, np.random.SeedSequence(seed))
    return View(observed.meter)


def is_standard_normal(sample):
    return stats.kstest(sample, "norm").statistic < 0.036  # by chance, once in 15,000 samples of 4,000


def test_digits_round_all_but_the_linear_rows():
    problem = flawed({"digits": 3})
    assert problem.f([1, 2]) == 333
    assert problem.g([1, 2]).tolist() == [
        0.286,
        1 / 3 - 2,
        pytest.approx(0.143 - 0.5),
        pytest.approx(-0.143 - 0.5),
    ]


def test_noise_is_a_fixed_function_of_the_point_and_the_trial():
    problem, exact = flawed({"noise": 1e-3}), flawed({})
    f, g, true_f, true_g = problem.f(POINTS), problem.g(POINTS), exact.f(POINTS), exact.g(POINTS)
    normals = np.array([(f - true_f) / np.maximum(1, np.abs(true_f)), *(g - true_g).T[[0, 2]]]) / 1e-3
    assert all(map(is_standard_normal, normals))
    assert np.abs(np.corrcoef(normals) - np.eye(3)).max() < 0.1
    assert (g[:, 1] == true_g[:, 1]).all() and g[:, 2] + g[:, 3] == pytest.approx(-1)
    assert (problem.f(POINTS) == f).all() and (flawed({"noise": 1e-3}).g(POINTS[::-1]) == g[::-1]).all()
    assert problem.f([0.0, 1]) == problem.f([-0.0, 1]) != flawed({"noise": 1e-3}, seed=2).f([0.0, 1])


def test_f_noise_is_drawn_anew_and_leaves_g_alone():
    problem = flawed({"f-noise": 0.01})
    assert is_standard_normal((problem.f([[3, 0]] * 4000) / 1000 - 1) / 0.01)
    assert (problem.g(POINTS) == flawed({}).g(POINTS)).all()


def test_f_and_g_fail_together_but_never_at_the_start():
    problem = flawed({"fail": 0.3})
    failed, g = np.isnan(problem.f(POINTS)), problem.g(POINTS)
    assert failed.mean() == pytest.approx(0.3, abs=0.03)
    assert (np.isnan(g) == np.outer(failed, [True, False, True, True])).all()
    assert np.isfinite([flawed({"fail": 0.99}, seed).f([1, 1]) for seed in range(20)]).all()


def test_unrelaxable_hides_f_at_infeasible_points_for_free():
    problem = flawed({"unrelaxable": True})
    assert np.isnan(problem.f([[0, -1], [0, 1], [4, -1], [0, -10]])).tolist() == [False, True, True, True]
    assert problem.ncev == 0


def test_coco_logs_the_true_values():
    suite = cocoex.Suite("bbob-constrained", "instances: 1", "dimensions: 2 function_indices: 1")
    coco, accounts, seen = suite.get_problem(0), [], []
    for flaws in ({}, EVERY):
        with closing(ObservedCoco(1, 2, 1, 1000, Path.cwd())) as observed:
            add_flaws(observed, flaws, np.random.SeedSequence(1))
            observed.meter.g(POINTS[:200])
            seen.append(observed.meter.f(POINTS[:200]))
            accounts.append(observed.finish())
    assert accounts[0] == accounts[1] and not (seen[0] == seen[1]).any()
    infeasible = np.array([coco.constraint(x).max() > 0 for x in POINTS[:200]])
    assert np.isnan(seen[1][infeasible]).all() and np.isfinite(seen[1][~infeasible]).mean() > 0.6


def test_a_named_problem_is_judged_on_the_true_values():
    folder = bbobcons.run(
        solvers="random-search", suite=[MIXED], flaws=EVERY, instances=1, budget=50, quiet=True
    )
    (record,) = folder.records
    assert record.best_value == 1000 * record.x[0] / 3 and record.x[1] <= 0
    assert folder.baseline(record) == (None, 1000 / 3, 1 / 7)


def test_flawed_logs_do_not_depend_on_workers_or_resuming():
    sweep = SMALL | {"solvers": ["walk.py:solve", "hybrid"], "flaws": EVERY}
    bbobcons.run(output="one", **sweep)
    bbobcons.run(output="two", **sweep | {"jobs": 2})
    bbobcons.run(output="resumed", **sweep | {"functions": 2})
    bbobcons.run(output="resumed", **sweep)
    bbobcons.run(output="exact", **sweep | {"flaws": None})
    assert logs("one") == logs("two") == logs("resumed")
    assert logs("one/hybrid/data_f2") != logs("exact/hybrid/data_f2")
    with pytest.raises(bbobcons.InputError, match='flaws unset, not "digits=4, noise'):
        bbobcons.run(output="exact", **sweep)


def test_flaws_are_named_and_never_set_beside_the_archive(released):
    flags = (
        "--dimensions",
        2,
        "--instances",
        1,
        "--budget",
        10,
        "--flaw",
        "Digits=6",
        "--flaw",
        "unrelaxable",
    )
    output = command("run", "--solver", "random-search", *flags).stdout
    assert "Flaws: digits=6, unrelaxable" in output and "archive" not in output
    assert b"settings = 'flaws: digits=6, unrelaxable'" in logs("results")["random-search/bbobexp_f1.info"]
    for arguments in (("status", "results"), ("pack", "results/random-search")):
        assert "upgrade bbobcons" in released("-m", "bbobcons", *arguments).stderr


@pytest.mark.parametrize(
    "given",
    [
        {"F_noise": "1e-3", "digits": 6.0, "fail": 0},
        "digits = 6, f-noise=0.001",
        ["f_noise=1e-3", "digits=6"],
    ],
)
def test_flaws_may_be_written_in_several_ways(given):
    assert list(read_flaws(given).items()) == [("digits", 6), ("f-noise", 0.001)]


@pytest.mark.parametrize(
    ("flaws", "message"),
    [
        ("digit=6", "did you mean 'digits'"),
        ("digits", "as in digits=6"),
        ("digits=0", "from 1 to 17"),
        ("digits=2.5", "whole number"),
        ({"noise": -1}, "from 0 to"),
        ({"noise": "nan"}, "from 0 to"),
        ({"fail": 1}, "from 0 to 0.99"),
        ({"unrelaxable": 3}, "true or false"),
        (["noise=1", "noise=2"], "twice"),
        (7, "unknown flaw"),
    ],
)
def test_a_bad_flaw_is_refused_before_any_work(flaws, message):
    with pytest.raises(bbobcons.InputError, match=message):
        bbobcons.run(solvers="hybrid", flaws=flaws)
    assert not Path("results").exists()
