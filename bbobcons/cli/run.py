"""bbobcons run"""

import sys
from typing import Any

import click

from bbobcons.cli.folders import published_option


@click.command()
@click.argument("experiment", required=False)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    metavar="SOLVER",
    help="A built-in name, file.py:name, module:name, or a label in EXPERIMENT. Repeat it for more.",
)
@click.option(
    "--dimensions", metavar="LIST", help="Numbers and ranges, such as 2-10,40. [default: 2,3,5,10,20,40]"
)
@click.option("--functions", metavar="LIST", help="The functions of bbob-constrained to run. [default: 1-54]")
@click.option(
    "--instances",
    metavar="LIST",
    help="Numbers up to 100000. On named problems, each is one repetition. [default: 1-15]",
)
@click.option("--budget", metavar="NUMBER", help="f + g evaluations per dimension. [default: 1e3]")
@click.option("--total-budget", metavar="NUMBER", help="f + g evaluations, whatever the dimension.")
@click.option("--seed", metavar="NUMBER", help="The base of every trial's seed. [default: 1]")
@click.option("--restarts/--no-restarts", default=None, help="Restart a solver that returns. [default: on]")
@click.option("--output", metavar="FOLDER", help="The result folder. [default: results]")
@click.option("--jobs", metavar="NUMBER", help="Worker processes. [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--timeout", metavar="SECONDS", help="Fail a trial that takes longer.")
@click.option(
    "--checks/--no-checks",
    default=None,
    help="Spend a few calls on checking that your own problems repeat their values. [default: on]",
)
@click.option(
    "--worker-folders/--no-worker-folders",
    default=None,
    help="Run each worker in its own copy of the working folder. [default: off]",
)
@click.option("--retry-failed", is_flag=True, help="Run failed and broken trials again.")
@click.option("--keep-going", is_flag=True, help="Go on even if a solver fails on everything.")
@click.option(
    "--if-changed",
    metavar="stop|rerun|keep",
    default="stop",
    help="What to do with the stored trials of a solver or problem that has changed. [default: stop]",
)
@click.option("--dry-run", is_flag=True, help="Only count the trials and evaluations.")
@click.option("--quiet", is_flag=True, help="Print no progress and no summary.")
@published_option
@click.option(
    "--flaw",
    "flaws",
    multiple=True,
    metavar="FLAW",
    help="Spoil f and g: digits=D, noise=S, f-noise=S, fail=P or unrelaxable. Repeat it for more.",
)
@click.option(
    "--suite",
    metavar="SUITE",
    help="bbob-constrained [default], classic, mixed-integer, cutest or file.py:name.",
)
@click.option(
    "--problems",
    metavar="LIST",
    help="Run the named problems with these names, such as g01,spring. [default: all]",
)
@click.option(
    "--variables", metavar="LIST", help="Run the named problems with this many variables, such as 2-10."
)
@click.option(
    "--constraints",
    metavar="LIST",
    help="Run the named problems whose hardest constraints are of these kinds: none, bounds, linear, "
    "nonlinear, or feasibility for problems without an objective.",
)
@click.option(
    "--start", metavar="given|centre|random", help="Where trials on named problems start. [default: given]"
)
@click.option(
    "--stop-at",
    metavar="ERROR",
    help="End a trial on a named problem once f - f* is below this share of both f(x0) - f* and |f*|.",
)
@click.option(
    "--tolerance",
    metavar="VIOLATION",
    help="On named problems, record points up to this violation as nearly feasible. [default: 1e-5]",
)
def run(experiment: str | None, solvers: tuple[str, ...], flaws: tuple[str, ...], **flags: Any) -> None:
    """Run solvers on a suite of problems.

    EXPERIMENT is a TOML file, which flags override. Run the same command again to resume.
    The problems of all suites but bbob-constrained are called named problems.
    """
    from bbobcons.sweep.api import run as sweep

    folder = sweep(experiment, solvers=solvers or None, flaws=flaws or None, **flags)
    if not (folder.ok or flags["dry_run"]):
        sys.exit(1)
