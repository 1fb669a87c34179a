import pytest

from bbobcons import InputError
from bbobcons.reporting.measures.comparison import CocoComparison
from bbobcons.reporting.measures.references import comparable
from bbobcons.reporting.reading.reference import Reference, read_references

HEADER = "algorithm,dimension,log10_evaluations_per_dimension,fraction\n"
CLEAN = HEADER + "Dé,2,1.5,0.25\nDé,2,0,0\nDé,5,1,0.5\nDé,5,2,1\n"
CURVES = [Reference("Dé (ref.)", 2, [0, 1.5], [0, 0.25]), Reference("Dé (ref.)", 5, [1, 2], [0.5, 1])]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("My curves\n\n" + CLEAN.replace(HEADER, HEADER.upper()).replace(",", " , ") + ",,,\n").encode(),
    ],
)
def test_files_as_people_save_them(content, tmp_path):
    (tmp_path / "r.csv").write_bytes(content)
    assert read_references([tmp_path / "r.csv"]) == CURVES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no header"),
        (HEADER, "has no rows"),
        (CLEAN + "Total,2,1,1", "one point for Total"),
        (HEADER + "A,2,1,25", "line 2 has fraction = '25'"),
        (HEADER + "A,2,nan,0", "line 2 has log10"),
        (HEADER + "A,2,1", "line 2 has fraction = ''"),
        (HEADER + "A,2,1,0,5", "line 2 has more cells"),
        (HEADER + "A,2,1,0\nA,2,1,1", "line 3 gives A a second fraction"),
        (HEADER.strip() + ",functions\nA,2,1,0,18", "has functions = 18"),
        (HEADER.strip() + ",constraint_cost\nA,2,1,0,0", "has constraint_cost = 0"),
        (HEADER.strip() + ",flaws\nA,2,1,0,digits=6", "has the flaws digits=6, and the results have none"),
    ],
)
def test_bad_files_are_named_with_the_line(text, cause, tmp_path):
    (tmp_path / "r.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"r.csv.*{cause}"):
        read_references([tmp_path / "r.csv"])


def test_curves_are_kept_only_where_they_measure_the_same():
    everything = list(range(1, 55))
    functions = {2: everything, 3: everything, 5: everything[1:]}
    comparison = CocoComparison([], functions, 1, [])
    assert comparable(CURVES, comparison) == CURVES[:1]
    causes = [note.partition(":")[0] for note in comparison.notes]
    assert causes == [f"No reference curves in {n}-D" for n in (5, 3)]
    weighed = CocoComparison([], functions, 0, [])
    assert not comparable(CURVES, weighed) and "cannot be weighed" in weighed.notes[0]
