import cocoex
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from bbobcons import Declined, InputError, minimize
from bbobcons.problem import Constraints, Problem
from bbobcons.solvers.convergent_es.identification import identify
from tests.solvers.direct import recording

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("unchecked")]
linear_solvers = pytest.mark.parametrize("method", ["es-lc-b", "es-lc-p"])
COCO_LINEAR = {*range(1, 7), *range(13, 19), *range(37, 43)}


def distance(x):
    return float(np.sum((x - 2) ** 2))


@pytest.mark.parametrize("dimension", [2, 10])
def test_exactly_cocos_linear_functions_are_identified(dimension):
    identified = set()
    for coco in cocoex.Suite("bbob-constrained", "", f"dimensions: {dimension} instance_indices: 1-2"):
        bounds = coco.lower_bounds, coco.upper_bounds
        problem = Problem(coco, Constraints(coco.constraint), coco.initial_solution, *bounds, 100)
        try:
            identify(problem, np.random.default_rng(1))
        except Declined:
            continue
        identified.add((coco.id_function, coco.id_instance))
        assert problem.ncev == coco.evaluations_constraints == dimension + 7
    assert identified == {(function, instance) for function in COCO_LINEAR for instance in (1, 2)}


@pytest.mark.parametrize(
    ("method", "dimension", "budget"), [("es-lc-p", 3, 4000), ("es-lc-p", 40, 400), ("es-lc-b", 40, 400)]
)
def test_cocos_degenerate_vertices_are_approached_from_inside(method, dimension, budget):
    suite = cocoex.Suite("bbob-constrained", "", f"dimensions: {dimension} function_indices: 6")
    coco = suite[0]
    rows, start = NonlinearConstraint(coco.constraint, -np.inf, 0), coco.initial_solution

    def improves(seed):
        points, setup = [], {"bounds": Bounds(-5, 5), "constraints": rows, "budget": budget, "seed": seed}
        result = minimize(recording(coco, points), start, method=method, **setup)
        assert all(coco.constraint(x).max() <= 0 for x in points)
        # Beside the identification and the start, g is asked only about points that go on to f.
        assert result.ncev - result.nfev <= dimension + 9
        return result.fun < coco(start) and (coco.final_target_hit or dimension == 40)

    assert any(map(improves, range(5)))  # in 40-D, this budget is only a few generations


@linear_solvers
def test_known_constraints_need_g_only_within_rounding_of_a_face(method):
    rows = LinearConstraint([[1, 1, 1]], ub=3)
    result = minimize(distance, [0, 0, 0], constraints=rows, method=method, budget=3000, seed=1)
    assert result.fun == pytest.approx(3, abs=1e-6)
    assert result.ncev < 0.01 * result.nfev


@linear_solvers
@pytest.mark.parametrize("known", [True, False], ids=["known", "black box"])
def test_equalities_are_kept_from_an_infeasible_start(method, known):
    rows = LinearConstraint([[1, 1, 1]], 3, 3) if known else {"type": "eq", "fun": lambda x: x.sum() - 3}
    points, bounds = [], Bounds(0, [0.5, 9, 9])
    result = minimize(
        recording(distance, points), [0, 0, 0], bounds=bounds, constraints=rows, method=method, seed=1
    )
    assert result.x == pytest.approx([0.5, 1.25, 1.25], abs=1e-3)
    assert np.abs(np.sum(points, axis=1) - 3).max() <= 1e-8


@linear_solvers
def test_an_infeasible_start_gives_way_to_the_centre(method):
    points, triangle = [], LinearConstraint([[1, 2]], ub=6)
    arguments = {"bounds": Bounds(0, np.inf), "constraints": triangle, "method": method, "budget": 1}
    minimize(recording(distance, points), [9, 9], **arguments)
    assert points[0] == pytest.approx([2, 1], rel=1e-2)


@linear_solvers
def test_a_bend_that_the_checks_missed_still_keeps_f_feasible(method):
    def rows(x):  # a small hole around the free minimum
        return max(x[0] - 40, 1e3 * (0.1 - np.linalg.norm(x - 2)))

    points, constraint = [], NonlinearConstraint(rows, -np.inf, 0)
    arguments = {"bounds": Bounds(-50, 50), "constraints": constraint, "method": method, "seed": 1}
    result = minimize(recording(distance, points), [-9, -9], **arguments)
    assert max(map(rows, points)) <= 0
    assert result.fun == pytest.approx(0.01, rel=1e-3)


@linear_solvers
def test_the_search_step_is_the_default_for_bounds_only(method):
    def run(constraints=(), **options):
        arguments = {"bounds": Bounds(-5, 5), "constraints": constraints, "options": options}
        return minimize(distance, np.zeros(4), method=method, budget=60, seed=1, **arguments).fun

    assert run() < 1e-12 and run(search_step=False) > 1e-3
    idle = LinearConstraint(np.ones(4), ub=15)
    assert run(idle) > 1e-3 and run(idle, search_step=True) < 1e-12


def first_offspring(method, **arguments):
    """The points of the first iteration, from a start on the face x[0] = 0, with sigma = 1."""
    points, options = [], {"initial_step": 1, "population": 200, "final_step": 0.95}
    flat = recording(lambda x: 1.0, points)
    minimize(flat, [0, 0], method=method, options=options, restarts=False, seed=1, **arguments)
    return np.array(points[1:-1])


def test_near_a_face_the_generators_join_the_feasible_samples():
    offspring = first_offspring("es-lc-b", constraints=LinearConstraint([[1, 0]], ub=0))
    assert {(-1, 0), (0, 1), (0, -1)} <= set(map(tuple, offspring.round(9).tolist()))
    assert 60 < len(offspring) - 3 < 140


@pytest.mark.parametrize(
    ("method", "face"),
    [
        ("es-lc-p", {"constraints": LinearConstraint([[1, 0]], ub=0)}),
        ("es-eb", {"bounds": Bounds(-9, [0, 9])}),
    ],
)
def test_samples_beyond_a_face_are_projected_onto_it(method, face):
    offspring = first_offspring(method, **face)
    assert len(offspring) == 200 and offspring[:, 0].max() <= 0
    assert 60 < np.sum(offspring[:, 0] > -1e-9) < 140


@pytest.mark.parametrize("method", ["es-eb", "es-lc-b", "es-lc-p", "es-mf"])
def test_the_papers_update_is_an_option(method):
    arguments = {
        "bounds": Bounds(-5, 5),
        "constraints": LinearConstraint([[1, 1]], ub=2),
        "seed": 1,
        "budget": 10_000,
    }
    tuned, paper = (
        minimize(distance, [0, 0], method=method, options={"cma_update": update}, restarts=False, **arguments)
        for update in ("tuned", "paper")
    )
    assert paper.fun == pytest.approx(2, abs=0.05) and paper.nfev != tuned.nfev


def test_the_search_step_refuses_a_model_too_large_to_fit():
    with pytest.raises(Declined, match="at most 100 variables"):
        minimize(distance, np.zeros(101), method="es-lc-p", options={"search_step": True})


def test_the_barrier_finds_a_feasible_point_before_it_calls_f():
    points, disc = [], NonlinearConstraint(lambda x: (x + 3) @ (x + 3), 0, 0.02)
    arguments = {"bounds": Bounds(-5, 5), "constraints": disc, "method": "es-eb", "budget": 5000, "seed": 1}
    result = minimize(recording(distance, points), [4, 4], **arguments)
    assert max(map(disc.fun, points)) <= 0.02
    assert result.x == pytest.approx([-2.9, -2.9], abs=1e-4)


@pytest.mark.parametrize("option", [{"step_reduction": 1}, {"population": 1}, {"final_step": 0}])
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        minimize(distance, [0], method="es-eb", options=option)
