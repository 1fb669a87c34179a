import re
from pathlib import Path

import numpy as np

import bbobcons
from bbobcons.results.reader import read_folder
from experiments import ray_es as experiment
from postprocessing import ray_es
from postprocessing.ray_es_relative import relative_tables


def test_figures_and_tables_from_two_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")  # so that fewer processes have to import cocopp
    folders = [
        bbobcons.run(
            Path(__file__).parents[2] / "experiments/ray-es.toml",
            solvers=["ray-es", "con-sade"],
            functions=[1, 7],
            dimensions=dimensions,
            instances=[1],
            budget=budget,
            jobs=1,
            output=tmp_path / str(budget),
        )
        for dimensions, budget in (([2, 3], 100), ([2], 1000))
    ]
    paths, output = [folder.path for folder in folders], tmp_path / "out"
    ray_es.main(paths, output)

    kinds = ("linear", "perturbed")
    expected = [f"1-ray-es-{kind}" for kind in kinds] + [f"2-{k}-0{n}D" for k in kinds for n in (2, 3)]
    assert sorted(path.stem for path in output.glob("*.pdf")) == [f"figure-{name}" for name in expected]
    svg = (output / "figure-1-ray-es-linear.svg").read_text()
    assert all(text in svg for text in ("<!-- 2-D -->", "<!-- 3-D -->", "51 targets from 1e2 to 1e-8"))
    pages = (output / "tables.md").read_text().split("## Perturbed")
    for page, function in zip(pages, (1, 7), strict=True):
        errors = [record.error for record in folders[1].records if record.function == function]
        ray, sade = (np.mean(error <= np.logspace(2, -8, 51)) for error in errors)
        assert f"| {ray:.3f} | {sade:.3f} |" in page and ray > 0
        # Ray-ES calls f at feasible points only, so its logged error gives the optimum away.
        records = [record for record in folders[1].records if record.function == function]
        optimum = records[0].best_value - records[0].error
        gaps = [(record.best_value - optimum) / abs(optimum) for record in records]
        relative = [np.mean(gap <= np.logspace(2, -8, 51)) for gap in gaps]
        assert f"| 2 | {relative[0]:.3f} | {relative[1]:.3f} |" in page.split("the authors' measure")[1]
        assert relative[0] > ray
        assert f"| 2 | {int(gaps[0] < gaps[1])} : {int(gaps[0] > gaps[1])} |" in page


def test_the_docs_page_shows_the_finished_stages(tmp_path, monkeypatch):
    monkeypatch.setattr(ray_es, "bootstrapped_figures", lambda *_: None)
    monkeypatch.setattr(ray_es, "AUTHORS", {"ray-es": {10: 0.0}, "ray-es-standard": {10: 1.0}})
    small = {"functions": 1, "budget": 100, "jobs": 1, "quiet": True}
    assert experiment.run(tmp_path, ["2-D", "10-D"], **small)
    assert experiment.run(tmp_path, [experiment.MORE_INSTANCES], dimensions=10, **small)
    ray_es.write_page(tmp_path, tmp_path, tmp_path)
    page = (tmp_path / "ray-es.md").read_text()
    assert "have not finished: 3-D, 5-D, 20-D, 40-D." in page
    assert re.search(r"\| 2 \| 100 (\| 0\.\d+ ){4}\| - \|\n\| 10 \| 100 (\| 0\.\d+ ){5}\|", page)
    folders = (read_folder(tmp_path / stage) for stage in ("10-D", experiment.MORE_INSTANCES))
    errors = [record.error for folder in folders for record in folder.records if record.solver == "ray-es"]
    reached = np.mean(np.array(errors)[:, None] <= np.logspace(2, -6, 41))
    assert len(errors) == 5 and f"| ray-es | 10 | {reached:.3f} | 0.000 | 0.01 |" in page
    assert "| 1.000 | - |" in page


def test_relative_tables_pair_instances_and_tie_below_the_last_target():
    errors = {
        "ray-es": {(2, 1): {1: 1e-9, 2: 0.5, 3: 2.0, 4: 50.0}, (3, 1): {1: 200.0}},
        "rival": {(2, 1): {4: np.inf, 3: 0.5, 2: 2.0, 1: 1e-12}},
    }
    _, reached, _, duels = relative_tables(errors, ["ray-es", "rival"], {2: [(2, 1)], 3: [(3, 1)]})
    # Of the 51 targets, 0.5 reaches 12, 2 reaches 9 and 50 reaches 2.
    assert reached.splitlines()[2:] == [f"| 2 | {74 / 204:.3f} | {72 / 204:.3f} |", "| 3 | 0.000 | - |"]
    assert duels.splitlines()[2:] == ["| 2 | 2 : 1 |", "| 3 | - |"]


def test_different_instances_are_not_paired():
    errors = {"ray-es": {(2, 1): {1: 0.1}}, "same": {(2, 1): {1: 1.0}}, "other": {(2, 1): {2: 1.0}}}
    *_, duels = relative_tables(errors, list(errors), {2: [(2, 1)]})
    assert duels.count("1 : 0") == 1 and "| 2 | 1 : 0 |" in duels
