"""Published figures, and the comparisons that they may be shown with."""

from collections.abc import Sequence

from bbobcons.reporting.measures.comparison import CocoComparison, Comparison
from bbobcons.reporting.reading.reference import Reference
from bbobcons.suites.coco import FUNCTIONS, published


def archives_best(comparison: Comparison) -> tuple[list[Reference], str]:
    """The archive's best figures where they are comparable, and notes on why others are left out."""
    if not isinstance(comparison, CocoComparison) or comparison.flaws:
        return [], ""
    if comparison.constraint_cost != 1:
        return [], "its figures count f + g, and cannot be weighed again"
    points = [
        Reference(published.LABEL, n, [*published.LOG_BUDGETS], [*published.FRACTIONS[n]], published.CREDIT)
        for n, functions in comparison.functions.items()
        if n in published.FRACTIONS and len(functions) == len(FUNCTIONS)
    ]
    complete = len(points) == len(comparison.functions)
    return points, "" if complete else "its figures are shown only where all 54 functions are compared"


def comparable(references: Sequence[Reference], comparison: Comparison) -> list[Reference]:
    """The reference curves that are comparable. The comparison gets a note for each of the others."""
    notes, offered = comparison.notes, {reference.dimension for reference in references}
    if references and comparison.constraint_cost != 1:
        notes.append("The reference curves are not shown: they count f + g, and cannot be weighed again.")
        return []
    complete = {n for n, functions in comparison.functions.items() if len(functions) == len(FUNCTIONS)}
    for dimensions, why in (
        (
            (offered & comparison.functions.keys()) - complete,
            "they cover all 54 functions, and this comparison does not",
        ),
        (comparison.functions.keys() - offered, "the file has none"),
    ):
        if references and dimensions:
            notes.append(f"No reference curves in {', '.join(f'{n}-D' for n in sorted(dimensions))}: {why}.")
    return [reference for reference in references if reference.dimension in complete]
