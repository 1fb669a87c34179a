"""The problems and the rules behind the tables of `make hybrid`."""

import math
from dataclasses import replace

import cocoex
import numpy as np
import pytest

from bbobcons.suites import cutest
from experiments.hybrid import bbob_problems, parts
from postprocessing.hybrid import coco, verdicts
from postprocessing.hybrid.__main__ import page
from postprocessing.hybrid.cutest import best_value, is_solved
from postprocessing.hybrid.stored import Stored
from tests.support import needs


def test_a_lower_value_bought_with_a_violation_is_not_the_minimum():
    assert best_value([[1.0, 0.0], [0.9, 9e-5], [math.nan, 0.0], [0.0, 1.0]]) == 1.0
    assert best_value([[0.9, 9e-5], [0.0, 1.0]]) == 0.9
    assert best_value([[0.0, 1.0]]) is None


def test_an_answer_must_be_both_feasible_and_low():
    assert is_solved([-199.99, 9e-5], -200, "exact")
    assert not is_solved([-199.97, 0.0], -200, "exact")
    assert not is_solved([-201, 2e-4], -200, "exact")
    assert is_solved([0.009, 0.0], 0, "f-noise=1e-3") and not is_solved([0.009, 0.0], 0, "noise=1e-6")


def optimum_of(function, dimension, instance, integers):
    x = np.array(cocoex.BareProblem("bbob", function, dimension, instance).best_parameter())
    return np.append(np.rint(x[:integers]), x[integers:])


def test_a_bbob_optimum_is_whole_and_lies_on_one_constraint():
    family = bbob_problems.INTEGERS
    for function, problem in zip(family.functions, family.definitions([201]), strict=True):
        x, rows = optimum_of(function, 10, 201, 6), problem.rows()
        assert problem.objective(x) == pytest.approx(problem.optimum - 1e-6, abs=1e-9)
        assert rows.evaluate(x) == pytest.approx([0, -0.1], abs=1e-12)
        assert (rows.evaluate(problem.x0) <= 0).all()


def walk_to_the_sphere(problem, rng):
    """Its errors are 0.09 at the 11th call, and 0 at the 22nd."""
    optimum = optimum_of(1, 2, 201, 0)
    for share, idle_calls in (1 - 0.3 / np.linalg.norm(optimum), 10), (1 - 1e-9, 10), (0, 1000):
        for _ in range(idle_calls):
            problem.g(optimum)
        problem.f(share * optimum)


def test_a_bbob_trial_is_scored_by_absolute_targets_and_ends_at_the_last(tmp_path):
    walker = {"name": walk_to_the_sphere, "label": "walker"}
    settings = {"family": bbob_problems.Family([1], 2), "budget": 100, "quiet": True}
    sweep = parts.Sweep("walk", 1, settings, rivals=["cma-al"], ours=[walker])
    assert sweep.run(sweep.ours, tmp_path / parts.OURS, 201, jobs=1)
    stored = Stored(sweep, tmp_path)
    scores = [coco.bbob_score(stored, "walker", budget) for budget in (5, 10, 11)]
    assert scores == ["0.00", f"{16 / 41:.2f}", "1.00"]  # 16 targets lie between 100 and 0.09
    assert stored.records["walker"][0].nfev == 2
    assert stored.notes() == ["`cma-al` has not finished walk."]


def claims_too_early(problem, rng):
    problem.f(problem.x0)
    return "converged"


@needs("optiprofiler")
def test_the_cutest_tables_judge_each_solvers_answer(tmp_path, monkeypatch):
    hasty = {"name": claims_too_early, "label": "hasty"}
    (claims,), exact = parts.PARTS["verdicts"], parts.PARTS["cutest"][0]
    claims = replace(claims, settings=claims.settings | {"problems": "BEALE"}, ours=[hasty])
    exact = replace(exact, settings=exact.settings | {"problems": "CB2", "restarts": False}, rivals=["slsqp"])
    monkeypatch.setitem(parts.PARTS, "verdicts", [claims])
    assert claims.run([hasty, *claims.rivals], tmp_path / parts.RIVALS, 201, jobs=1)
    assert exact.run(["slsqp", hasty], tmp_path / parts.RIVALS, 201, jobs=1)
    text = "\n".join(page(["verdicts", "cutest"], tmp_path))
    assert "| hasty | 1 | 1 | 1 | 0 | 1 | BEALE |" in text
    assert "| l-bfgs-b | 1 | 1 | 0 | 1 |" in text
    assert "| exact | - | - | 1 (1) |" in text and "Of 1 problems" in text
    assert verdicts.value_after_check(cutest.definition("BEALE"), (1.0, 1.0)) < 1e-10
