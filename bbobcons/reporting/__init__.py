"""Reports on any suite: read the results, measure them, and write the page, plots and tables."""

import os
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

PathName = str | os.PathLike[str]
Numbers = int | str | Iterable[int | str]


def report(
    *data: PathName | Iterable[PathName],
    output: PathName = "report",
    solvers: str | Iterable[str] | None = None,
    functions: Numbers | None = None,
    dimensions: Numbers | None = None,
    instances: Numbers | None = None,
    problems: str | Iterable[str] | None = None,
    budget: float | str | None = None,
    total_budget: int | str | None = None,
    baseline: str | None = None,
    score: str = "best",
    figures: bool = False,
    archive: str | Iterable[str] | None = None,
    archive_dir: PathName | None = None,
    reference: PathName | Iterable[PathName] | None = None,
    published: bool = True,
    constraint_cost: float | str = 1,
    accuracy: float | str | Iterable[float | str] | None = None,
    nearly_feasible: bool = False,
    full: bool = False,
    quiet: bool = False,
) -> Path:
    """Compare solvers, and return the path of the page. In a notebook, show its main plot and table.

    The keywords are the flags of `bbobcons report`.

    Args:
        *data: what `run` returned, result folders, solvers' folders, or any tool's COCO folder, .tgz or .zip.
        output: where to write. An earlier report there is replaced, and other files stay.
        solvers: the labels of those to compare; all by default.
        functions: report only on these functions of COCO's suite: numbers, or text such as "1-5,9".
        dimensions: report only on these dimensions, or on named problems with this many variables.
        instances: report only on these instances.
        problems: report only on the problems with these names.
        budget: cut each trial after this many f + g evaluations per dimension.
        total_budget: cut each trial after this many f + g evaluations.
        baseline: the label of a solver to test against each rival, whether or not it leads.
        score: "best" judges a trial by the best point that it evaluated, and "answer" by its answer.
        figures: add PDF figures for a paper, at about four a second.
        archive: data sets to download from COCO's archive, or "all".
        archive_dir: a local mirror of that archive, to use in place of downloads.
        reference: CSV files with ECDFs to overlay.
        published: show the archive's best where it is comparable. This needs no network.
        constraint_cost: count runtimes as f + constraint_cost x g calls. It may be from 0 to 1e6.
        accuracy: up to 12 for named problems, from 1e-12 to 0.9; 1e-1, 1e-3, 1e-5 and 1e-7 by default.
        nearly_feasible: on named problems, count points within the sweep's tolerance as feasible.
        full: add cocopp's complete report, which takes minutes.
        quiet: print and show nothing.

    Raises:
        InputError: for a bad argument, damaged data, or data that cannot be compared.
    """
    given = dict(locals())
    from bbobcons.reporting.build import build_report
    from bbobcons.reporting.request import Request

    in_notebook = "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")

    def say(line: str) -> None:
        # A notebook shows the notes below the table, and has progress only for what takes minutes.
        if not quiet and (not in_notebook or line.startswith(("Downloading", "Full report", "Figures"))):
            print(line, file=sys.stderr)

    page, notebook_html = build_report(Request(data, given), say)
    if in_notebook and not quiet:
        shown = {"text/html": notebook_html, "text/plain": f"The report is in {page}"}
        import_module("IPython.display").display(shown, raw=True)
    return page


def load(
    *paths: PathName, last_target: float = 1e-6, nearly_feasible: bool = False, score: str = "best"
) -> "NDArray[Any]":
    """The hitting times in result folders, COCO folders, .tgz or .zip files: a row per trial and target.

    The table is a NumPy structured array, which `pandas.DataFrame` takes as it is. Its columns:

    - solver, function, dimension, instance, and run, which counts the trials on one instance from 1;
    - target: five a decade, from 1e2 to `last_target` (cocopp's 1e-6, and 1e-8 at the least);
    - reached, and the f_calls, g_calls and evaluations (their sum) that it took, or else NaN;
    - f_spent and g_spent, by the whole trial;
    - failed: such a trial reaches nothing, and has its whole budget as f_spent;
    - flaws: such as "digits=6", or empty.

    On named problems, function is the name, and a target is an accuracy from 0.1 down, as in `report`.
    Three more columns give the trial's best_value, the optimum, and whether that is known or the best found.

    Skipped, broken and unfinished trials have no rows, and a warning says so.

    Args:
        *paths: as for `report`. They must be of one suite, and may differ in their flaws.
        last_target: the hardest target that gets a row.
        nearly_feasible: as for `report`.
        score: as for `report`.
    """
    from bbobcons.reporting.tidy import hitting_times

    return hitting_times(paths, last_target, nearly_feasible, score)
