from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import bbobcons
from bbobcons.problem import RunEnded
from bbobcons.suites import Settings, classic
from bbobcons.suites.definition import Definition
from bbobcons.suites.named.observer import ObservedDefinition

pytestmark = pytest.mark.usefixtures("own_folder")

# Minimize x - 2 subject to x >= 1, within [0, 4].
LINE = Definition("line", lambda x: x[0] - 2, [1], [(0, 4)], NonlinearConstraint(lambda x: x, 1, np.inf), -1)


def account_of(points, stop_at=None):
    settings = Settings(total_budget=100, tolerance=0.25, stop_at=stop_at)
    observed = ObservedDefinition(LINE, settings, np.random.default_rng(1), Path.cwd())
    with suppress(RunEnded):
        for x in points:
            observed.meter.g([9.0])
            observed.meter.f([x])
    return observed.finish()


def test_the_history_holds_each_improvement_and_judging_is_free():
    account = account_of([-1, np.nan, 0.5, 0, 5, 3, 3.5, 0.875, 0.5, 1.5])
    assert account.log["history"] == [
        (1, 1, -3, 2),
        (3, 3, -1.5, 0.5),
        (6, 6, 1, 0),
        (8, 8, -1.125, 0.125),
        (10, 10, -0.5, 0),
    ]
    assert account[:4] == (10, 10, -0.5, 0.5)
    assert account.log["best"] == {"x": [1.5], "value": -0.5, "violation": 0}
    assert account.log["nearly_feasible"] == {"x": [0.875], "value": -1.125, "violation": 0.125}


def test_a_point_outside_the_bounds_is_not_feasible():
    account = account_of([5])
    assert (account.best_value, account.error, account.log["best"]["violation"]) == (None, None, 1)


def test_only_a_feasible_point_stops_the_run():
    assert account_of([0.999, 1.02, 1.005, 1], stop_at=0.01).nfev == 3


def test_a_sweep_resumes_and_gives_every_solver_the_same_starts():
    def start_only(problem, rng):
        problem.f(problem.x0)

    sweep = {
        "suite": "classic",
        "problems": "G06,spring",
        "total_budget": 300,
        "restarts": False,
        "quiet": True,
    }
    sweep |= {"solvers": [start_only, "slsqp"], "output": "results", "stop_at": 1e-4}
    first = bbobcons.run(instances=1, jobs=1, **sweep)
    folder = bbobcons.run(instances="1-2", jobs=2, **sweep)
    assert folder.ok and len(folder.records) == 8 and set(first.records) < set(folder.records)
    starts = [folder.trace(record).history[0].value for record in folder.records]
    assert starts[:4] == pytest.approx(starts[4:]) and len(set(starts[:4])) == 4
    solved = [record for record in folder.records if record.reason == "final target hit"]
    assert solved
    for record in solved:
        definition, best = classic.definition(record.function), folder.trace(record).best
        assert record.dimension == definition.dimension and record.nfev + record.ncev <= 300
        assert definition.objective(np.array(best.x)) == pytest.approx(definition.optimum, rel=1e-4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"suite": "clasic"}, "did you mean 'classic'"),
        ({"suite": "classic", "problems": "sprin"}, "did you mean 'spring'"),
        ({"suite": "classic", "dimensions": 2}, "dimensions does not apply"),
        ({"problems": "g01"}, "problems does not apply"),
    ],
)
def test_bad_choices_are_refused(keywords, message, tmp_path):
    with pytest.raises(bbobcons.InputError, match=message):
        bbobcons.run(solvers="slsqp", output="results", **keywords)
