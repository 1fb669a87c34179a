"""Call a solver without `minimize`, so that a test sees its calls and nothing else."""

from contextlib import suppress

import numpy as np

from bbobcons.problem import Constraints, Problem, RunEnded


def problem(f, x0, g=None, bound=np.inf, budget=10**6):
    """g gives rows that are <= 0, or is a `Constraints`. Every variable lies within +-bound."""
    rows = Constraints(lambda x: np.array(g(x), dtype=float, ndmin=1)) if callable(g) else g
    return Problem(f, rows, np.array(x0, dtype=float), *np.outer([-bound, bound], np.ones(len(x0))), budget)


def run(solve, problem, options, seed=1):
    with suppress(RunEnded):
        return solve(problem, np.random.default_rng(seed), options)


def recording(function, points):
    return lambda x: points.append(np.array(x)) or function(x)


def spy(monkeypatch, owner, name):
    """The list that gets the arguments of each call of owner.name."""
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls
