from itertools import groupby, permutations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from bbobcons.problem.scipy_forms import read_constraints
from bbobcons.solvers.peers import eps_deag
from bbobcons.solvers.peers.eps_deag import Options, solve
from tests.solvers.direct import problem, recording, run, spy


def sphere(x):
    return float(x @ x)


@pytest.mark.parametrize(
    ("child", "parent", "wins", "f_calls"),  # (f, violation), at a level of 1
    [
        ((1, 0.9), (2, 0.1), True, 2),
        ((2, 0.1), (1, 0.9), False, 2),
        ((1, 0.1), (1, 0.9), True, 2),
        ((1, 0.5), (1, 0.5), False, 2),
        ((1, 1.1), (2, 0.9), False, 0),
        ((2, 3.0), (1, 4.0), True, 0),
        ((1, 3.0), (2, 3.0), True, 2),
        ((2, 0.0), (1, 4.0), True, 1),
        ((np.nan, 0.1), (9, 0.9), False, 2),
    ],
)
def test_the_epsilon_comparison_calls_f_only_where_it_decides(child, parent, wins, f_calls):
    values = problem(lambda x: x[0], [0, 0])
    one, other = (eps_deag._Individual(values, np.array(x), np.array(x[1:])) for x in (child, parent))
    assert [one.beats(other, 1.0), one.beats(other, 1.0)] == [wins, wins]
    assert values.nfev == f_calls


def test_the_level_falls_from_a_quantile_of_the_first_violations(monkeypatch):
    points, comparisons = [], spy(monkeypatch, eps_deag._Individual, "beats")
    outside = recording(lambda x: 100 * (6 - x[0]), points)
    run(solve, problem(sphere, [0, 0], outside, 5, 4000), Options(control_generations=100))
    first = np.quantile([100 * (6 - x[0]) for x in points[:200]], 0.9)
    levels = [level for level, _ in groupby(call[2] for call in comparisons)]
    exponent = np.log(1e-5 / first) / np.log(0.05)  # which gives 1e-5 in generation 95
    assert levels[:96] == pytest.approx(first * (1 - np.arange(96) / 100) ** exponent)
    assert levels[96] == pytest.approx(first * 0.04 ** (0.3 * exponent + 0.7 * 3))
    assert levels[100:] == [0]


def test_the_population_crosses_the_constraint_first_and_returns_later():
    points = []
    far_side = problem(recording(sphere, points), [0, 0], lambda x: 1 - x[0], 5, 10_000)
    run(solve, far_side, Options(control_generations=300, gradient_rate=0))
    assert np.median(points[400:600], axis=0) == pytest.approx([0, 0], abs=0.4)
    assert np.median(points[-200:], axis=0) == pytest.approx([1, 0], abs=0.01)


@pytest.fixture(scope="module")
def runs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(eps_deag, "mirrored", lambda x, *bounds: x)  # which would hide how a child was made
        return [children_of_a_run(seed) for seed in range(4)]


def children_of_a_run(seed):
    """Replays a run from its points. For each child: the generation, F, and where its third point lies."""
    N, M, points = 5, 30, []
    options = Options(population=N, archive=M, crossover_rate=1, control_generations=100)
    run(solve, problem(recording(sphere, points), np.ones(4), budget=1100), options, seed)
    X, index, found = np.array(points), M, []
    population = sorted(range(M), key=lambda k: sphere(X[k]))[:N]
    ever_parents = set(population)
    for t, i in np.ndindex(100, N):
        for _ in range(2):
            r1, r2 = np.array(list(permutations(population[:i] + population[i + 1 :], 2))).T
            steps, differences = (X[index] - X[r1])[:, None], X[r2][:, None] - X[:index]
            F = (steps * differences).sum(axis=2) / ((differences**2).sum(axis=2) + 1e-300)
            misfits = ((steps - F[..., None] * differences) ** 2).sum(axis=2) / (
                (steps**2).sum(axis=2) + 1e-300
            )
            possible = np.isclose(F, 0.5) | np.isclose(F, 0.85) | ((F > 1 + 1e-6) & (F < 1.1 + 1e-6))
            pair, r3 = np.unravel_index(np.where(possible, misfits, 1).argmin(), F.shape)
            if steps.any(axis=2).all():  # or else the child is a copy of r1, since r2 and r3 were equal
                assert possible[pair, r3] and misfits[pair, r3] < 1e-16
                lost = r3 >= M and r3 not in ever_parents
                found.append(
                    (t + 1, F[pair, r3], "parent" if r3 in population else "loser" if lost else "first")
                )
            index += 1
            if sphere(X[index - 1]) < sphere(X[population[i]]):
                population[i] = index - 1
                ever_parents.add(index - 1)
                break
    return found


def test_the_archive_supplies_the_third_point_and_takes_the_losers(runs):
    def share(kind, part):
        return np.mean([source == kind for children in runs for _, _, source in children[part]])

    assert share("parent", slice(None)) == pytest.approx(0.05 + 0.95 * 2 / 27, abs=0.04)
    assert share("first", slice(10)) > 0.5 and share("loser", slice(-100, None)) > 0.7


def test_the_scale_factor_is_sometimes_redrawn_and_grows_at_the_end(runs):
    F = {(number, t): factor for number, children in enumerate(runs) for t, factor, _ in children}
    redrawn = [key for key in F if 1 <= F[key] <= 1.1 + 1e-9]
    assert 6 <= len(redrawn) <= 40  # of 400 generations
    for number, t in F.keys() - redrawn:
        assert F[number, t] == pytest.approx(0.85 if 95 < t < 100 else 0.5)


def test_exponential_crossover_takes_one_cyclic_run():
    crossed = np.array([draw[3] for draw in eps_deag._draw(5000, 6000, 10, 0.8, np.random.default_rng(1))])
    assert (np.sum(crossed != np.roll(crossed, 1, axis=1), axis=1) <= 2).all()
    assert crossed.sum(axis=1).mean() == pytest.approx((1 - 0.8**10) / 0.2, rel=0.04)


def test_a_child_keeps_the_coordinates_that_are_not_crossed():
    points = []
    run(solve, problem(recording(sphere, points), np.ones(3), budget=301), Options(crossover_rate=0))
    assert np.sum(points[-1] == min(points[:-1], key=sphere)) == 2


def test_a_tenth_of_the_children_of_every_nth_generation_take_gradient_steps(monkeypatch):
    generations, children, mutated = spy(monkeypatch, eps_deag, "_draw"), [], []

    def mutation(problem, x, rows, rng, steps):
        mutated.append((len(generations) % 3, steps))
        return np.full(3, 7.0), rows

    monkeypatch.setattr(eps_deag, "_gradient_mutation", mutation)
    points = spy(monkeypatch, eps_deag._Individual, "__init__")
    unreachable = problem(sphere, np.zeros(3), lambda x: children.append(len(generations)) or 1, 5, 12_000)
    run(solve, unreachable, Options())
    assert set(mutated) == {(0, 3)}
    assert sum(call[2][0] == 7 for call in points) == len(mutated)
    assert len(mutated) / sum(t > 0 and t % 3 == 0 for t in children) == pytest.approx(0.1, abs=0.025)


def test_a_gradient_step_aims_at_the_edge_of_the_violated_constraints_only():
    rows = [LinearConstraint([[1, 1, 0, 0]], ub=1), LinearConstraint(np.eye(4)[2:], 0, 0)]
    x = np.array([3.0, 1.0, 2.0, 0.05])
    linear = problem(sphere, x, read_constraints(rows, 4, 0.1))
    moved, _ = eps_deag._gradient_mutation(linear, x, linear.g(x), np.random.default_rng(1), 1)
    assert moved == pytest.approx([1.5, -0.5, 0.1, 0.05])
    assert (linear.nfev, linear.ncev) == (0, 1 + 5)


@pytest.mark.parametrize(("violated", "shares"), [(1, [0.5, 0.25, 0.125, 0.125]), (2, [0, 0, 0, 1])])
def test_with_one_violated_constraint_each_gradient_step_may_be_the_last(violated, shares):
    rng, x, steps = np.random.default_rng(1), np.ones(1), []
    for _ in range(2000):
        never = problem(sphere, x, lambda x: [x @ x + 1] * violated)
        eps_deag._gradient_mutation(never, x, np.full(violated, 2.0), rng, 3)
        steps.append(never.ncev // 2)
    assert np.bincount(steps) / 2000 == pytest.approx(shares, abs=0.05)
