"""The only importer of cocopp. It runs as a script, because cocopp keeps its settings in global state.

usage: python -P cocopp_process.py JOB.json, in a scratch folder. Lines that start with "> " are progress.
"""

import gc
import itertools
import json
import os
import sys
import urllib.request
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import platformdirs


def import_offline() -> Any:
    """Import cocopp, which fetches lists of archives: give it empty ones, in a cache of its own."""

    def refuse_network(event: str, _: object) -> None:
        if event in ("socket.connect", "socket.getaddrinfo"):
            raise PermissionError("a report makes no network request")

    def empty_list(_: str, filename: str) -> None:
        Path(filename).write_text("[]")

    sys.addaudithook(refuse_network)
    vars(urllib.request)["urlretrieve"] = empty_list
    vars(platformdirs)["user_cache_dir"] = lambda *_, **__: os.path.abspath(f".cache-{os.getpid()}")
    warnings.simplefilter("ignore")
    matplotlib.rcdefaults()  # a user's text.usetex would need LaTeX
    matplotlib.use("Agg")
    import cocopp

    return cocopp


def draw_ecdfs(cocopp: Any, job: dict[str, Any]) -> None:
    """Have cocopp draw each figure: one curve per folder, or per dimension if `by_dimension`."""
    import matplotlib.pyplot as plt

    ecdf = cocopp.compall.pprldmany
    ecdf.save_figure = ecdf.close_figure = False
    ecdf.label_fontsize = ecdf.xticks_fontsize = ecdf.yticks_fontsize = ecdf.title_fontsize = 12
    settings = cocopp.genericsettings
    settings.len_of_names_in_pprldmany_legend = 100
    settings.minmax_algorithm_fontsize = [8, 11]
    settings.marker_size_multiplier = 0.7
    plt.rcParams.update({"svg.hashsalt": "bbobcons", "pdf.fonttype": 42})
    draw_legend, styles = ecdf.plotLegend, settings.line_styles
    for figure in job["figures"]:
        np.random.seed(1)  # simulated restarts and marker positions use the global state
        data = {name: cocopp.pproc.DataSetList(path) for name, path in figure["folders"].items()}
        exponents = np.arange(2, figure["last_exponent"] - 0.1, -0.2)  # cocopp's own rounding
        testbed = cocopp.testbedsettings.current_testbed
        testbed.pprldmany_target_values = cocopp.pproc.TargetValues(10**exponents)
        coloured = zip(itertools.cycle(styles), figure["colours"])
        settings.line_styles = [
            style | {"color": colour, "markeredgecolor": colour} for style, colour in coloured
        ] or styles
        ecdf.x_limit = 10 ** figure["decades"]
        ecdf.plotLegend = _with_references(draw_legend, figure["references"])
        kind = ecdf.PlotType.DIM if figure["by_dimension"] else ecdf.PlotType.ALG
        ecdf.main(data, order=list(data), outputdir=".", info=str(os.getpid()), plotType=kind)
        _relabel(plt.gca(), figure, f"cocopp {cocopp.__version__}")
        _add_points(plt.gca(), figure["points"])
        for suffix, date in ((".svg", "Date"), (".pdf", "CreationDate")):
            plt.savefig(figure["path"] + suffix, bbox_inches="tight", metadata={date: None})
        plt.close()


def _with_references(draw_legend: Any, references: dict[str, list[list[float]]]) -> Any:
    """cocopp's legend, after adding published curves to what it sorts and labels."""
    import matplotlib.pyplot as plt

    def draw(handles: list[Any], limit: float) -> tuple[list[str], Any]:
        for (name, (x, y)), dashes in zip(references.items(), itertools.cycle(["--", ":", "-."])):
            handles.append(plt.plot(10 ** np.array(x), y, dashes, color="0.5", lw=1, label=name, zorder=1))
        labels, drawn = draw_legend(handles, limit)
        return [label for label in labels if label not in references], drawn

    return draw


def _relabel(axes: Any, figure: dict[str, Any], version: str) -> None:
    """Put in the real labels as plain text, and move cocopp's caption off the curves."""
    for text in list(axes.texts):
        if text.get_transform() is axes.transAxes:
            text.remove()
        else:
            text.set(text=figure["labels"].get(text.get_text(), text.get_text()), parse_math=False)
    for line in axes.lines:
        x = np.asarray(line.get_xdata())
        if x.size and x.min() < axes.get_xlim()[1]:  # all but the legend's lines
            line.set_clip_on(True)
        elif line.get_marker() == ".":  # the level that a curve reaches beyond the axis
            line.set_visible(False)
    axes.set_title(figure["title"], loc="center", fontsize=11, parse_math=False, pad=10)
    axes.set_xlabel(f"log10(({figure['unit']} evaluations) / dimension)", fontsize=12)
    axes.set_ylabel("Fraction of (function, target) pairs", fontsize=12)
    axes.annotate(
        f"{figure['caption']} Drawn by {version}.\n{figure['credit']}".strip(),
        xy=(0.5, 0),
        xycoords=axes.xaxis.label,
        xytext=(0, -6),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="0.35",
    )


def _add_points(axes: Any, points: dict[str, list[list[float]]]) -> None:
    """Single published figures, each with its value."""
    style = {"color": "#6b3fa0", "zorder": 10}
    for label, (log_budgets, fractions) in points.items():
        pairs = [
            (10**x, y) for x, y in zip(log_budgets, fractions, strict=True) if 10**x <= axes.get_xlim()[1]
        ]
        (marks,) = axes.plot(*zip(*pairs, strict=True), "D", ms=7, mec="white", clip_on=False, **style)
        for x, y in pairs:
            side, shift = ("left", 4) if x < axes.get_xlim()[1] else ("right", -4)
            text = axes.annotate(f"{y:.3f}", (x, y), (shift, -12), textcoords="offset points", **style)
            text.set(ha=side, fontsize=8, bbox={"color": "white", "alpha": 0.8, "pad": 0.5, "lw": 0})
        axes.legend([marks], [label], loc="upper left", fontsize=9, handletextpad=0)


def full_report(cocopp: Any, job: dict[str, Any]) -> None:
    import matplotlib.pyplot as plt

    unit = f"(f+{job['constraint_cost']:g}g)-evals" if job["constraint_cost"] != 1 else None
    if unit:
        testbed = cocopp.testbedsettings.Testbed
        testbed.string_evals_legend = testbed.string_evals_short = unit
    remark = "; ".join(filter(None, [unit, job["flaws"] and f"with flaws: {job['flaws']}"]))
    save, saved = plt.savefig, itertools.count(1)

    def save_and_count(*args: Any, **kwargs: Any) -> None:
        if remark and not plt.gcf().texts:  # some of the plots have no axis titles
            plt.figtext(0.995, 0.005, remark, ha="right", va="bottom", fontsize=8, parse_math=False)
        save(*args, **kwargs)
        if (count := next(saved)) % 100 == 0:
            print(f"> {count} plot files written")

    plt.savefig = save_and_count
    np.random.seed(1)
    if cocopp.main(["--no-interactive", "-o", job["output"], *job["folders"]]) == 2:
        sys.exit("cocopp refused its arguments")


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    cocopp = import_offline()
    cocopp.genericsettings.weight_evaluations_constraints = [1, job["constraint_cost"]]
    (draw_ecdfs if "figures" in job else full_report)(cocopp, job)


if __name__ == "__main__":
    gc.set_threshold(50_000)  # loading matplotlib and cocopp makes many objects and little garbage
    main()
    gc.freeze()  # or Python would spend a fifth of the time on freeing them as it exits
