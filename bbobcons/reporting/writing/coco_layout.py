"""What a report has only on COCO's suite: ECDFs, and the groups of functions that filter them."""

import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bbobcons.reporting.measures.comparison import BUDGET_SLACK, Panel
from bbobcons.reporting.measures.findings import Findings
from bbobcons.reporting.reading.algorithms import LINEAR_FUNCTIONS, Cell
from bbobcons.reporting.reading.reference import COLUMNS
from bbobcons.reporting.writing import charts
from bbobcons.reporting.writing.charts import Chart, Plot
from bbobcons.reporting.writing.cocopp_plots import Figure, draw_ecdfs
from bbobcons.reporting.writing.formats import Row, TableFolder, changes
from bbobcons.suites.coco import FUNCTIONS

OBJECTIVES = (
    *("Sphere", "Separable ellipsoid", "Linear slope", "Rotated ellipsoid", "Discus", "Bent cigar"),
    *("Different powers", "Separable Rastrigin", "Rotated Rastrigin"),
)
CONSTRAINT_COUNTS = ("1", "3", "9", "9 + 3n/4", "9 + 3n/2", "9 + 9n/2")
# Each group's name in a file, its title and its functions. The three kinds of objective are cocopp's.
GROUPS = {
    "all": ("ECDF", FUNCTIONS),
    "separable": ("Separable", FUNCTIONS[:18]),
    "ill-conditioned": ("Ill-conditioned", FUNCTIONS[18:42]),
    "multimodal": ("Multimodal", FUNCTIONS[42:]),
    "linear": ("Linear constraints", LINEAR_FUNCTIONS),
    "perturbed": ("Perturbed constraints", set(FUNCTIONS) - LINEAR_FUNCTIONS),
} | {
    f"constraints-{i + 1}": (f"{m} constraint{'s' * bool(i)}", FUNCTIONS[i::6])
    for i, m in enumerate(CONSTRAINT_COUNTS)
}
SCALING_TARGETS = (2, 4, 6)  # the indices of 1e-1, 1e-3 and 1e-6
SCALE = 100_000  # fractions reach the page as whole numbers of this many parts


class CocoLayout:
    template = "coco.html"
    panel_symbol = "$n$"
    ranking_caption = (
        "Fraction of targets reached within a budget of {} evaluations, with simulated restarts. "
        "A dagger marks a budget beyond the end of most unsolved trials."
    )
    final_values = "The least error of each run: max(f - f*, 0) plus the sum of the violations."
    digits = 3  # of final values
    objectives, constraint_counts = OBJECTIVES, CONSTRAINT_COUNTS

    def __init__(self, findings: Findings) -> None:
        self.findings, self.comparison = findings, findings.comparison

    def file_suffix(self, cell: Cell) -> str:
        """The end of the names of the LaTeX tables that hold this problem."""
        return f"-{cell[0]:02}D"

    def latex_name(self, cell: Cell) -> str:
        return f"$f_{{{cell[1]}}}$"

    def latex_heading(self, cell: Cell) -> str:
        return f"{self.latex_name(cell)}, $n = {cell[0]}$"

    def describe(self, cell: Cell) -> dict[str, Any]:
        n, f = cell
        objective, constraints = OBJECTIVES[(f - 1) // 6], CONSTRAINT_COUNTS[(f - 1) % 6]
        kind = "linear" if f in LINEAR_FUNCTIONS else "perturbed"
        details = f"{n}-D, {constraints} {kind} constraint{'s' * (constraints != '1')}"
        filters = {"dimension": str(n), "objective": objective, "constraints": constraints, "kind": kind}
        return {"name": f"f{f} {objective}", "details": details, "filters": filters}

    def write_curves(self, tables: TableFolder) -> None:
        budgets, milestones = self.comparison.log_budgets, self.comparison.milestones

        def rows(indices: Iterable[int]) -> Iterator[Row]:
            for n, standings in self.findings.standings.items():
                for s, i in itertools.product(standings, indices):
                    fractions = round(s.simulated[i], 5), round(s.measured[i], 5)
                    yield s.label, n, budgets[i], *fractions, int(s.beyond[i]), len(s.curves)

        published: list[Row] = [
            (r.label, r.dimension, budgets[i], fraction, "", "", len(FUNCTIONS))
            for r, i in itertools.product(self.findings.published, milestones)
            if not math.isnan(fraction := r.at(budgets[i]))
        ]
        header = " ".join(COLUMNS) + " measured_fraction beyond_trials functions"
        tables.csv("ecdf", header, rows(range(len(budgets))))
        tables.csv("ranking", header, [*rows(milestones), *published])

    def draw_plots(self, folder: Path) -> list[Plot]:
        plots, figures = [], []
        colours = {label: style["color"] for label, style in charts.styles(self.findings).items()}
        for panel in self.findings.panels:
            plots.append(Plot(f"plots/ecdf-{panel.key:02}D", f"cocopp’s ECDF in {panel.name}", panel))
            references = [r for r in self.findings.references if r.dimension == panel.key]
            path, algorithms = folder / plots[-1].name, self.comparison.algorithms
            figures.append(Figure(path, algorithms, panel.cells, references=references, colours=colours))
        draw_ecdfs(self.comparison, figures)
        return plots

    def figures(self) -> Iterator[tuple[str, Chart]]:
        findings, cells = self.findings, self.comparison.cells
        for panel in findings.panels:
            yield from self._ecdf_charts(panel)
        for n, f in cells:
            title = "{name}, {details}".format(**self.describe((n, f)))
            yield f"convergence/f{f:02}-{n:02}D", charts.convergence_chart(findings, (n, f), title)
        for f in sorted({f for _, f in cells}):
            sizes = [cell for cell in cells if cell[1] == f]
            name = self.describe(sizes[0])["name"]
            for target, chart in charts.scaling_charts(findings, sizes, name, SCALING_TARGETS):
                yield f"scaling/f{f:02}-{target}", chart

    def _ecdf_charts(self, panel: Panel) -> Iterator[tuple[str, Chart]]:
        """These charts end with the longest trial, beyond which a curve would rest on simulated restarts."""
        x, limits = 10**self.comparison.log_budgets, (1, max(10, self.comparison.longest_trial) * 1.05)
        for name, (title, functions) in GROUPS.items():
            if not (cells := [cell for cell in panel.cells if cell[1] in functions]):
                continue
            curves = {
                s.label: (x, np.mean([s.curves[cell].simulated for cell in cells], axis=0))
                for s in self.findings.standings[panel.key]
            }
            published = {
                r.label: (10 ** np.array(r.log_budgets), np.array(r.fractions))
                for r in self.findings.references
                if r.dimension == panel.key and name == "all"
            }
            title = f"{title} in {panel.name} ({len(cells)} of {len(functions)} functions)"
            axes = f"({self.comparison.unit} evaluations) / n", "Fraction of targets reached"
            chart = Chart(title, *axes, curves, limits=limits, is_fraction=True, published=published)
            yield f"ecdf/{name}-{panel.key:02}D", chart

    def curve_data(self) -> dict[str, Any]:
        curves: dict[str, list[dict[str, Any]]] = {}
        for standing in itertools.chain(*self.findings.standings.values()):
            for curve in standing.curves.values():
                kinds = {
                    "measured": changes(curve.measured * SCALE),
                    "simulated": changes(curve.simulated * SCALE),
                }
                curves.setdefault(standing.label, []).append(kinds | {"end": curve.typical_end})
        return {
            "logBudgets": self.comparison.log_budgets.tolist(),
            "decades": self.comparison.decades(),
            "scale": SCALE,
            "slack": BUDGET_SLACK,
            "allFunctions": len(FUNCTIONS),
            "curves": list(curves.values()),  # by solver and problem
            "references": [vars(reference) for reference in self.findings.references],
        }
