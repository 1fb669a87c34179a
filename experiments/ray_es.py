"""The runs behind the Ray-ES paper: ray-es.toml at a tenth of its budget, on fewer instances."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bbobcons

RESULTS = Path("results/ray-es-evaluation")
PROTOCOL = Path(__file__).with_name("ray-es.toml")
BUDGET = 1e4
RAY_SOLVERS = ["ray-es-standard", "ray-es"]
SOLVERS = [*RAY_SOLVERS, "eps-deag", "con-sade"]
# The local search first runs after 50,100 calls, so below 10-D it makes no difference at this budget.
NO_LOCAL_SEARCH = {"name": "con-sade", "label": "con-sade-no-ls", "options": {"local_search": False}}
MORE_INSTANCES = "instances-4-5"  # the figures for the authors' program are on instances 1-5
# A folder for each stage, so that the finished ones can be read while others run.
STAGES: dict[str, dict[str, Any]] = {
    **{f"{n}-D": {"solvers": SOLVERS, "dimensions": n, "instances": "1-3"} for n in (2, 3, 5)},
    "10-D": {"solvers": [*SOLVERS, NO_LOCAL_SEARCH], "dimensions": 10, "instances": "1-3"},
    **{f"{n}-D": {"solvers": [*SOLVERS, NO_LOCAL_SEARCH], "dimensions": n, "instances": 1} for n in (20, 40)},
    MORE_INSTANCES: {"solvers": RAY_SOLVERS, "dimensions": (2, 5, 10), "instances": "4-5"},
}


def run(results: Path = RESULTS, stages: Sequence[str] = tuple(STAGES), **changes: Any) -> bool:
    """`changes` are keywords of `bbobcons.run`."""
    changes = {"budget": BUDGET} | changes
    sweeps = [bbobcons.run(PROTOCOL, output=results / stage, **STAGES[stage] | changes) for stage in stages]
    return all(sweep.ok for sweep in sweeps)


if __name__ == "__main__":
    sys.exit(not run())
