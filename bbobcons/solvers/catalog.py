"""The built-in solvers by name. Their modules are imported on use."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, get_type_hints

from bbobcons.errors import InputError, require_extra, unknown
from bbobcons.solvers.options import build_options, check_keywords


@dataclass(frozen=True)
class BuiltIn:
    """Where a solver is, and what it can do."""

    location: str  # module:function below bbobcons.solvers
    summary: str
    feasible_only: bool = False  # never calls f at an infeasible point
    needs: tuple[str, str] | None = None  # an optional module, and the extra that installs it
    revision: int = 1  # raise it with any change to the solver's calls, so that mixed results are noticed
    keeps_linear_constraints: bool = False  # never violates those that are marked `keep_feasible`
    leaves_bounds: bool = False  # may call f or g outside the bounds
    linear_only: bool = False  # declines nonlinear constraints
    batches: bool = False  # hands over many points in one call, which workers can share
    reports_iterations: bool = False  # through `caller.iterated`; for the others, one is n + 1 points
    longest_iteration: float = math.inf  # in units of n + 1 points, if it may go long without a report
    reports_convergence: bool = False  # through `caller.converged`; the others are judged by their values
    checks_convergence: bool = False  # reports it only after it has seen that no nearby step gains
    patience: int = 1  # lengthens the wait for its values to settle, since one line search settles too

    @property
    def function(self) -> Callable[..., object]:
        module, name = self.location.split(":")
        return getattr(import_module(f"bbobcons.solvers.{module}"), name)

    @property
    def options_class(self) -> type:
        """The frozen dataclass that annotates the function's `options` argument."""
        return get_type_hints(self.function)["options"]


CATALOG = {
    "hybrid": BuiltIn(
        "hybrid:solve",
        "Our own: SQP on finite differences with a global search",
        revision=4,
        keeps_linear_constraints=True,
        batches=True,
        reports_iterations=True,
        longest_iteration=20,
        reports_convergence=True,
        checks_convergence=True,
    ),
    "ray-es": BuiltIn(
        "ray_es:solve_modified",
        "Ray-ES with the modified line search",
        feasible_only=True,
        patience=10,
        revision=2,
    ),
    "ray-es-standard": BuiltIn(
        "ray_es:solve_standard",
        "Ray-ES with the standard line search",
        feasible_only=True,
        patience=10,
        revision=2,
    ),
    "es-eb": BuiltIn(
        "convergent_es:solve_barrier", "Convergent ES with an extreme barrier", feasible_only=True
    ),
    "es-lc-b": BuiltIn(
        "convergent_es:solve_generators",
        "Convergent ES for linear constraints, with tangent-cone generators",
        feasible_only=True,
        linear_only=True,
        revision=2,
    ),
    "es-lc-p": BuiltIn(
        "convergent_es:solve_projection",
        "Convergent ES for linear constraints, with projections",
        feasible_only=True,
        linear_only=True,
        revision=2,
    ),
    "es-mf": BuiltIn("merit_es:solve", "Convergent ES with a merit function and restoration"),
    "cma-normal": BuiltIn(
        "penalty_cma_es:solve_normal", "Penalty CMA-ES with normal sampling", leaves_bounds=True, revision=2
    ),
    "cma-lognormal": BuiltIn(
        "penalty_cma_es:solve_lognormal",
        "Penalty CMA-ES with lognormal sampling",
        leaves_bounds=True,
        revision=2,
    ),
    "cma-projection": BuiltIn(
        "penalty_cma_es:solve_projection", "Penalty CMA-ES with projected samples", revision=2
    ),
    "active-set-es": BuiltIn("active_set_es:solve", "Active-set (1+1)-ES", feasible_only=True, revision=2),
    "cma-al": BuiltIn(
        "peers.cma_al:solve",
        "pycma's CMA-ES with an augmented Lagrangian",
        reports_iterations=True,
        revision=2,
        batches=True,
    ),
    "cobyla": BuiltIn(
        "peers.scipy_methods:solve_cobyla",
        "SciPy's COBYLA: linear models",
        leaves_bounds=True,
        reports_convergence=True,
        revision=2,
    ),
    "cobyqa": BuiltIn(
        "peers.scipy_methods:solve_cobyqa",
        "SciPy's COBYQA: quadratic models",
        reports_convergence=True,
        revision=2,
    ),
    "slsqp": BuiltIn(
        "peers.scipy_methods:solve_slsqp",
        "SciPy's SLSQP on finite differences",
        reports_iterations=True,
        reports_convergence=True,
        revision=2,
        batches=True,
    ),
    "nlopt-cobyla": BuiltIn(
        "peers.nlopt_methods:solve_cobyla",
        "NLopt's COBYLA: linear models, in C",
        needs=("nlopt", "nlopt"),
        reports_convergence=True,
        revision=2,
    ),
    "isres": BuiltIn(
        "peers.nlopt_methods:solve_isres",
        "NLopt's ISRES: an ES with stochastic ranking",
        needs=("nlopt", "nlopt"),
        revision=2,
    ),
    "random-search": BuiltIn("peers.random_search:solve", "Uniform sampling within the bounds"),
    "eps-deag": BuiltIn("peers.eps_deag:solve", "Epsilon-constrained differential evolution", revision=2),
    "con-sade": BuiltIn(
        "peers.con_sade:solve", "Self-adaptive differential evolution with local search", revision=3
    ),
    "mads-eb": BuiltIn(
        "peers.mads:solve_extreme_barrier",
        "NOMAD's MADS with an extreme barrier",
        feasible_only=True,
        needs=("PyNomad", "mads"),
        revision=3,
    ),
    "mads-pb": BuiltIn(
        "peers.mads:solve_progressive_barrier",
        "NOMAD's MADS with a progressive barrier",
        needs=("PyNomad", "mads"),
        revision=3,
    ),
}


def built_in(name: str) -> BuiltIn:
    """The entry of a name in any letter case."""
    entry = CATALOG.get(name.lower())
    if entry is None:
        raise unknown("solver", name, CATALOG)
    if entry.needs:
        require_extra(*entry.needs)
    return entry


def configure(solver: str | Callable[..., object], options: Mapping[str, Any]) -> Callable[..., object]:
    """Check the options and return `solve(problem, rng)`. A user's function gets them as keywords."""
    if not isinstance(options, Mapping):
        raise InputError(f"options is a {type(options).__name__}: give a dict of names and values")
    if callable(solver):
        check_keywords(solver, options)
        return partial(solver, **options)
    entry = built_in(str(solver))
    return partial(entry.function, options=build_options(entry.options_class, options, str(solver)))
