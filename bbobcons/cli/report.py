"""bbobcons report"""

from pathlib import Path
from typing import Any

import click

from bbobcons.cli.archive import mirror_option

_PATH = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("data", nargs=-1, type=_PATH)
@click.option(
    "--output",
    "-o",
    type=_PATH,
    default="report",
    show_default=True,
    help="Where to write. An earlier report there is replaced, and other files stay.",
)
@click.option(
    "--solver", "solvers", multiple=True, metavar="NAME", help="Compare only these solvers. Can be repeated."
)
@click.option(
    "--functions", metavar="LIST", help="Report only on these functions of COCO's suite, as in 1-6,13."
)
@click.option(
    "--dimensions", metavar="LIST", help="Report only on these dimensions, or numbers of variables."
)
@click.option("--instances", metavar="LIST", help="Report only on these instances.")
@click.option("--problems", metavar="NAMES", help="Report only on the problems with these names.")
@click.option("--budget", metavar="K", help="Cut each trial after K x dimension f + g evaluations.")
@click.option("--total-budget", metavar="N", help="Cut each trial after N f + g evaluations.")
@click.option(
    "--baseline", metavar="NAME", help="Test this solver against each rival, whether or not it leads."
)
@click.option(
    "--score",
    default="best",
    show_default=True,
    metavar="best|answer",
    help="Judge a trial by the best point that it evaluated, or by the point that it returns.",
)
@click.option("--figures", is_flag=True, help="Add PDF figures for a paper, at about four a second.")
@click.option(
    "--archive",
    multiple=True,
    metavar="NAME",
    help="Add a data set from COCO's archive, or all. See bbobcons archive list. Can be repeated.",
)
@mirror_option
@click.option(
    "--reference",
    multiple=True,
    type=_PATH,
    metavar="FILE.csv",
    help="Overlay published ECDFs on the views of all 54 functions. Can be repeated.",
)
@click.option(
    "--published/--no-published",
    default=True,
    help="Show the archive's best figures where they are comparable, as by default. This needs no network.",
)
@click.option(
    "--constraint-cost",
    default="1",
    show_default=True,
    metavar="W",
    help="Count runtimes as f + W x g calls. With 0, constraints are free.",
)
@click.option(
    "--accuracy",
    multiple=True,
    metavar="TAU",
    help="For named problems, from 1e-12 to 0.9. Can be repeated.  [default: 1e-1,1e-3,1e-5,1e-7]",
)
@click.option(
    "--nearly-feasible",
    is_flag=True,
    help="On named problems, count points within the sweep's --tolerance as feasible.",
)
@click.option("--full", is_flag=True, help="Add cocopp's complete report, which takes minutes.")
@click.option("--quiet", "-q", is_flag=True, help="Print only the path. The notes are on the page.")
def report(data: tuple[Path, ...], accuracy: tuple[str, ...], **options: Any) -> None:
    """Compare solvers on any suite, and print the path of the report's page.

    Each DATA is a result folder, one solver's folder in it, or any tool's COCO folder, .tgz or .zip.
    Parts of one experiment count as one solver.
    """
    from bbobcons import reporting

    click.echo(reporting.report(*data, accuracy=accuracy or None, **options))
