"""The code in the pages on `minimize`, and the example that they link to."""

import json
import re
import runpy
from pathlib import Path

import pytest

from experiments.tutorials import SIMULATION, with_real_output
from tests.support import needs_process_pools

pytestmark = needs_process_pools

ROOT = Path(__file__).parents[2]
EXAMPLES = {
    f"{name} {number}": example
    for name in ("minimize.md", "simulations.md")
    for number, example in enumerate(
        re.findall(r"```python\n(import .*?)```", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.S)
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_what_it_says(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(EXAMPLES[name], {})
    assert capsys.readouterr().out == EXAMPLES[name].rpartition("# ")[2]


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    def steady(page):
        """Without what depends on the processor: times, counts, and the value of a run that was cut short."""
        return re.sub(r"(?<=maxfev reached\n)weight \S+|\d+ simulations, \S+ s", "", page)

    monkeypatch.chdir(tmp_path)
    quick = SIMULATION.read_text(encoding="utf-8").replace("sleep(0.2)", "sleep(0)")
    quick = quick.replace("workers=5", "workers=2")
    printed = with_real_output(quick)
    assert steady(printed) == steady(quick) and (tmp_path / "beam.png").exists()
    serial, parallel, cut, resumed, wide = map(int, re.findall(r"(\d+) simulations,", printed))
    assert cut == 40 < serial == parallel == resumed < wide


def test_the_external_program_is_optimized_and_resumed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = []
    for _ in range(2):
        runpy.run_path(str(ROOT / "examples/external_simulation/optimize_beam.py"), run_name="__main__")
        assert "converged\nweight 1.3400 " in capsys.readouterr().out
        files.append((tmp_path / "beam.jsonl").read_bytes())
    assert files[0] == files[1] and json.loads(files[0].splitlines()[1])["f"] == pytest.approx(0.0624 * 25)
