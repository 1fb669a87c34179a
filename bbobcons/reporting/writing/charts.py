"""Draw charts as wide as a column of a paper. A solver has one colour and one line style in all of them."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bbobcons.problem import Array
from bbobcons.reporting.measures.comparison import STEPS_PER_DECADE, Panel
from bbobcons.reporting.measures.findings import Findings
from bbobcons.reporting.reading.algorithms import Cell
from bbobcons.reporting.reading.wording import scientific

COLUMN_INCHES = 3.3
PLOT_INCHES = 1.8  # the height of the axes
_COLOURS = (
    "#1f77b4 #ff7f0e #2ca02c #d62728 #8c564b #e377c2 #17becf #555555 #a5a61e #440154 #2500bb #f800fd #7fa8dc "
    "#e0a030 #6cc25c #ff7b79 #9467bd #00695c #000000"
)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vPX"
_SETTINGS = {"font.size": 8, "text.parse_math": False, "svg.hashsalt": "bbobcons", "pdf.fonttype": 42}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Plot(NamedTuple):
    """One that the page shows."""

    name: str  # its path in the report, without .svg or .pdf
    caption: str
    panel: Panel


@dataclass(frozen=True)
class Chart:
    """The x axis is logarithmic. So is the y axis, unless it shows a fraction."""

    title: str
    x_title: str
    y_title: str
    curves: Mapping[str, Sequence[Array]]  # x and y by label, and perhaps the two edges of a band
    x_ticks: Sequence[float] = ()  # by default, round numbers
    limits: tuple[float, float] | None = None  # of x
    is_fraction: bool = False
    is_steps: bool = True  # or else points with lines between them
    published: Mapping[str, Sequence[Array]] = field(default_factory=dict)  # x and y by label, drawn in grey


def styles(findings: Findings) -> dict[str, dict[str, str]]:
    """The colour and line style of each algorithm, which are the same on both pages of a report."""
    kinds = {"color": _COLOURS.split(), "linestyle": _DASHES, "marker": _MARKERS}
    return {
        algorithm.label: {name: values[index % len(values)] for name, values in kinds.items()}
        for index, algorithm in enumerate(findings.algorithms)
    }


def ticks(low: float, high: float) -> list[float]:
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 12 else (1, 2, 5) if high / low < 500 else (1,)
    return [x for power in range(-13, 31) for step in steps if low <= (x := step * 10.0**power) <= high]


def draw(chart: Chart, findings: Findings, path: Path, suffixes: Iterable[str] = (".pdf",)) -> None:
    from matplotlib import figure, style  # slow to import

    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        title = [
            line for part in (chart.title, findings.comparison.title) for line in textwrap.wrap(part, 52)
        ]
        labels = [name + " (no value)" * all(np.isinf(curve[1])) for name, curve in chart.curves.items()]
        labels = [textwrap.fill(label, 48) for label in (*labels, *chart.published)]
        columns = max(1, min(3, 52 // (max(map(len, labels)) + 8)))
        rows = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
        # The margins are fixed, in inches, since an automatic layout takes longer than the drawing.
        below, above = 0.46 + 0.135 * rows, 0.08 + 0.135 * len(title)
        height = below + PLOT_INCHES + above
        canvas = figure.Figure(figsize=(COLUMN_INCHES, height))
        canvas.suptitle("\n".join(title), y=1 - 0.03 / height, fontsize=8)
        axes = canvas.add_axes((0.19, below / height, 0.77, PLOT_INCHES / height))
        lines = _fill(axes, chart, styles(findings))
        # The legend itself would drop a label that starts with an underscore.
        stand_ins = ["-"] * len(lines)
        legend = canvas.legend(
            lines, stand_ins, loc="lower center", borderaxespad=0, ncols=columns, frameon=False, fontsize=7
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        path.parent.mkdir(parents=True, exist_ok=True)
        for suffix in suffixes:
            canvas.savefig(f"{path}{suffix}", metadata={"Date" if suffix == ".svg" else "CreationDate": None})


def _fill(axes: Any, chart: Chart, styles: dict[str, dict[str, str]]) -> list[Any]:
    shape = {"marker": "", "drawstyle": "steps-post"} if chart.is_steps else {"ms": 4, "mfc": "none"}
    axes.set(xscale="log", yscale="linear" if chart.is_fraction else "log")
    axes.minorticks_off()
    lines = []
    for label, (x, y, *band) in chart.curves.items():
        lines += axes.plot(x, y, lw=1.3, **styles[label] | shape)
        if band:
            axes.fill_between(x, *band, step="post", color=styles[label]["color"], alpha=0.15, lw=0)
    for index, (x, y) in enumerate(chart.published.values()):
        lines += axes.plot(
            x, y, "D" if len(x) <= 5 else _DASHES[index % 4], color="0.45", lw=0.8, ms=3, zorder=1
        )
    around_ticks = chart.x_ticks and (min(chart.x_ticks) / 1.1, max(chart.x_ticks) * 1.1)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title, xlim=chart.limits or around_ticks or axes.get_xlim())
    places = chart.x_ticks or ticks(*axes.get_xlim())
    axes.set_xticks(places, [f"{x:g}" if max(places) < 1e4 else _power(x) for x in places])
    if chart.is_fraction:
        axes.set_ylim(-0.01, 1.02)
    else:
        low, high = np.log10(axes.get_ylim())
        axes.set_ylim(10 ** min(low, math.floor(high - 0.5)), 10 ** max(high, math.ceil(low + 0.5)))
        axes.yaxis.set_major_formatter(lambda y, _: _power(y))
        if high - low < 2:  # powers of ten alone would be too few to read values from
            axes.set_yticks([y for y in ticks(*axes.get_ylim()) if scientific(y)[:2] in ("1e", "2e", "5e")])
    axes.grid(alpha=0.3)
    return lines


def _power(number: float) -> str:
    """Such as 10³ or 2·10⁴. Formulas are off, so that users' names stay text."""
    mantissa, exponent = scientific(number).split("e")
    return f"{mantissa}·" * (mantissa != "1") + "10" + exponent.translate(_SUPERSCRIPTS)


def convergence_chart(findings: Findings, cell: Cell, title: str) -> Chart:
    """A band is left out where over a quarter of the trials have no value yet."""
    comparison, curves = findings.comparison, {}
    for label, results in findings.problems.results.items():
        low, median, high = results[cell].quartiles.clip(comparison.least_error)
        x = 10 ** (np.arange(len(median)) / STEPS_PER_DECADE)
        curves[label] = x, median, low, high
    limits = 1, max(10, *(x[-1] for x, *_ in curves.values()))
    return Chart(
        title, f"{comparison.unit} evaluations", "Error: median and quartiles", curves, limits=limits
    )


def scaling_charts(
    findings: Findings, cells: Sequence[Cell], name: str, targets: Iterable[int]
) -> Iterator[tuple[str, Chart]]:
    """The ERT of one problem in several dimensions, at each of these targets that any solver reached."""
    comparison, problems = findings.comparison, findings.problems
    dimensions, units = [n for n, _ in cells], [comparison.budget_unit(cell) for cell in cells]
    for index in targets if cells[1:] else ():
        curves = {
            label: (np.array(dimensions), np.array([own[cell].ert[index, 0] for cell in cells]) / units)
            for label, own in problems.results.items()
        }
        if any(np.isfinite(erts).any() for _, erts in curves.values()):
            target = scientific(problems.targets[index])
            title = f"{name}, {comparison.target_word} {target}"
            y_title = f"ERT ({comparison.unit}) / {comparison.budget_symbol}"
            yield target, Chart(title, "Dimension n", y_title, curves, dimensions, is_steps=False)


def cpu_charts(findings: Findings) -> Iterator[tuple[str, Chart]]:
    dimensions = list(findings.comparison.functions)
    seconds = {label: np.array(list(own.values())) for label, own in findings.seconds.items()}
    curves = {label: (np.array(dimensions), own) for label, own in seconds.items() if (own > 0).any()}
    if curves and dimensions[1:]:
        places = [n for n in dimensions if n] if len(dimensions) <= 8 else ()
        titles = "CPU time", "Dimension n", "Seconds per evaluation"
        yield "cpu-time", Chart(*titles, curves, places, is_steps=False)
