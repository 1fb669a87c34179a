"""The report from Python, and in a notebook."""

import base64
import html
import inspect
import re
from pathlib import Path

import pytest

from bbobcons import InputError, report
from bbobcons.cli.report import report as command
from tests.reporting.support import MARKUP, cli, text_of
from tests.support import run_notebook


def test_the_keywords_are_the_commands_options():
    assert set(inspect.signature(report).parameters) == {option.name for option in command.params}


def test_it_returns_the_path_and_can_be_quiet(scripted, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert report([scripted], solvers="halve", accuracy=0.1, quiet=True) == tmp_path / "report/index.html"
    assert "_leap" not in text_of(tmp_path / "report") and capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraint_cost": -1}, "constraint_cost is -1"),
        ({"accuracy": []}, "accuracy is empty"),
        ({"accuracy": [0.1, 0]}, "accuracy is 0"),
        ({"archive_dir": "x"}, 'archive_dir only says where to look: add archive="COBYLA"'),
        ({"archive": "COBYLA", "archive_dir": "x"}, "archive is for bbob-constrained without flaws"),
        ({"full": True}, "full is for bbob-constrained"),
        ({"published": "no"}, "published is 'no'"),
        ({"solvers": [1]}, "solvers is [1]"),
        ({"output": None}, "output is None"),
        ({"output": Path(__file__)}, "choose another output"),
    ],
)
def test_errors_name_keywords(keywords, message, scripted, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        report(scripted, **{"output": tmp_path} | keywords)
    assert "--" not in str(error.value)


@pytest.mark.parametrize("flags", [["--accuracy", "0.1"], ["--nearly-feasible"]])
def test_the_command_names_flags(flags, plain, tmp_path):
    assert f"{flags[0]} is for named problems" in cli("report", plain, *flags, "-o", tmp_path).stderr


def test_a_notebook_shows_the_main_plot_and_table(scripted, tmp_path):
    call = f"report({str(scripted.path)!r}, accuracy=0.1, output={str(tmp_path / 'report')!r}"
    cells = [
        "import bbobcons",
        f"page = bbobcons.{call})",
        f"print(bbobcons.{call}, quiet=True))",
    ]
    _, (shown,), printed = (cell.outputs for cell in run_notebook(cells, tmp_path))
    view = shown.data["text/html"]
    svg = base64.b64decode(re.search('base64,([^"]*)', view)[1])
    assert svg == (tmp_path / "report/plots/data-profile-1e-1.svg").read_bytes()
    assert re.search(r"(?s)<table.*1\.000</span> halve.*0\.667</span> _leap", html.unescape(view))
    assert "<script" not in view and MARKUP not in view
    assert "".join(output.text for output in printed) == f"{tmp_path / 'report/index.html'}\n"
