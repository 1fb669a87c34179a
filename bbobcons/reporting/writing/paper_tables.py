"""The tables that papers print besides: final values, CPU time, and a baseline against each rival."""

import math

from bbobcons.reporting.measures.baseline import BaselineTests, Duel
from bbobcons.reporting.measures.findings import Findings
from bbobcons.reporting.reading.algorithms import Cell
from bbobcons.reporting.reading.wording import scientific
from bbobcons.reporting.writing.formats import Row, TableFolder, latex_stack, latex_text, latex_value
from bbobcons.reporting.writing.layout import Layout
from bbobcons.reporting.writing.tables import latex_budget

_OUTCOMES = {1: " $+$", 0: r" $\approx$", -1: " $-$"}


def write_paper_tables(layout: Layout, tables: TableFolder) -> None:
    findings = layout.findings
    _final_values(findings, tables)
    for cells in layout.comparison.groups().values():
        _final_values_latex(layout, cells, tables)
    _cpu_time(findings, tables)
    if findings.baseline:
        _duels(layout, findings.baseline, tables)
        _final_tests(findings, findings.baseline, tables)


def milliseconds(seconds: float) -> str:
    return "–" if math.isnan(seconds) else f"{float(f'{seconds * 1000:.3g}'):g}"


def _final_values(findings: Findings, tables: TableFolder) -> None:
    comparison, rows = findings.comparison, []
    for cell in comparison.cells_in_order:
        optimum, known = comparison.algorithms[0].optima.get(cell, (0, True))  # COCO's values are errors
        for label, results in findings.problems.results.items():
            trials, finals = results[cell].trials, results[cell].finals
            counts = trials, round(finals.feasible_share * trials, 6)
            rows.append((label, *cell, optimum, int(known), *counts, *finals, comparison.success_target()))
    header = (
        f"algorithm dimension {comparison.problem_word} optimum known trials feasible best median mean std "
        "worst feasible_share mean_violation success_share success_target"
    )
    tables.csv("problems", header, rows, weighed=False)


def _final_values_latex(layout: Layout, cells: list[Cell], tables: TableFolder) -> None:
    baseline, rows = layout.findings.baseline, []
    tests = baseline.final_tests if baseline else {}
    for cell in cells:
        rows.append([layout.latex_heading(cell)])
        for label, results in layout.findings.problems.results.items():
            best, median, mean, std, worst, feasible, violation, success = results[cell].finals
            name = latex_text(label) + (_OUTCOMES[tests[label][cell].outcome()] if label in tests else "")
            values = [latex_value(value, layout.digits) for value in (best, median, mean, worst)]
            fr, sr = (f"{100 * share:.0f}".replace("nan", "--") for share in (feasible, success))
            rows.append([name, *values, latex_value(std, 2), fr, latex_value(violation, 2), sr])
    target = f"{layout.comparison.target_word} {scientific(layout.comparison.success_target())}"
    caption = (
        f"{layout.final_values} The median ranks runs without a value last, and the other four leave them "
        "out. FR is the percentage of runs with a feasible point, v the mean least violation of all runs, "
        f"and SR the percentage that reach the {target}."
    )
    if baseline:
        caption += (
            " A sign says whether a corrected test finds the baseline better (+), worse (-) or neither."
        )
    header = ["Solver", "Best", "Median", "Mean", "Worst", "SD", "FR", r"$\bar v$", "SR"]
    tables.latex(f"problems{layout.file_suffix(cells[0])}", caption, header, rows, long=True)


def _cpu_time(findings: Findings, tables: TableFolder) -> None:
    seconds = findings.seconds
    rows = [(label, n, value) for label, own in seconds.items() for n, value in own.items()]
    tables.csv("cpu-time", "algorithm dimension seconds_per_evaluation", rows, weighed=False)
    caption = "Milliseconds of CPU time per f or g call, with the time of the call itself."
    lines = (
        [str(n or "--"), *(milliseconds(own[n]).replace("–", "--") for own in seconds.values())]
        for n in findings.comparison.functions
    )
    tables.latex("cpu-time", caption, ["$n$", *map(latex_text, seconds)], lines)


def _duels(layout: Layout, baseline: BaselineTests, tables: TableFolder) -> None:
    comparison = layout.comparison

    def row(duel: Duel) -> Row:
        place, lead = (duel.panel.key, comparison.log_budgets[duel.budget_index]), duel.lead
        test = (lead.pairs, lead.p, lead.corrected, lead.obstacle) if lead else ("",) * 4
        return *place, baseline.label, duel.rival, round(duel.difference, 12), *duel.tally, *test

    def shown(duel: Duel) -> str:
        difference = f"${duel.difference:+.3f}" + r"^\star" * duel.significant + "$"
        p = latex_value(duel.lead.corrected, 2) if duel.lead else "--"
        return latex_stack(difference, "/".join(map(str, duel.tally)), p)

    columns = "baseline rival difference wins ties losses pairs p p_corrected within_chance_for"
    columns = f"{comparison.panel_word} {comparison.budget_column} {columns}"
    tables.csv("baseline", columns, map(row, baseline.duels))
    caption = (
        "The baseline's fraction minus the rival's; its wins/ties/losses over the problems; and the p-value "
        "of the difference, with Holm's correction. A star marks a difference beyond chance."
    )
    budgets = map(latex_budget, comparison.milestones.values())
    header = [f"{latex_text(baseline.label)} against", layout.panel_symbol, *budgets]
    rows = (
        [latex_text(rival), panel.removesuffix("-D"), *map(shown, duels)]
        for (panel, rival), duels in baseline.rows.items()
    )
    tables.latex("baseline", caption, header, rows, long=True)


def _final_tests(findings: Findings, baseline: BaselineTests, tables: TableFolder) -> None:
    comparison, tests = findings.comparison, baseline.final_tests
    rows = ((*cell, baseline.label, rival, *test) for rival in tests for cell, test in tests[rival].items())
    columns = f"dimension {comparison.problem_word} baseline rival direction p p_corrected"
    tables.csv("baseline-problems", columns, rows, weighed=False)
    caption = (
        "The baseline's wins/ties/losses over the problems, by rank-sum tests of the final results at 5%, "
        "with Holm's correction and, in parentheses, without it."
    )
    header = [f"{latex_text(baseline.label)} against", *map(latex_text, tests)]
    groups = comparison.groups().items()
    lines = ([name, *(baseline.final_tallies(rival, cells) for rival in tests)] for name, cells in groups)
    tables.latex("baseline-problems", caption, header, lines)
