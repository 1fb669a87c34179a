"""Check all of an experiment, from keywords and a TOML file, before any work starts."""

import os
import pickle
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bbobcons import suites, values
from bbobcons.errors import InputError, unknown
from bbobcons.machine import usable_cores
from bbobcons.results.manifest import Grid
from bbobcons.results.records import Key
from bbobcons.suites import Settings, Suite
from bbobcons.suites.interface import COCO_KEYS, NAMED_KEYS
from bbobcons.suites.probe import Probe
from bbobcons.suites.settings import read_flaws
from bbobcons.sweep.option_grid import read_variants
from bbobcons.user_code.module_state import Carried, carry_state
from bbobcons.user_code.problem_code import ProblemCode, outline_problems, read_problems
from bbobcons.user_code.solver_code import SolverCode
from bbobcons.workers.pool import survey
from bbobcons.workers.trial import Trial
from bbobcons.workers.working_folder import COPIES, check_size

DEFAULT_BUDGET = 1000
DEFAULT_INSTANCES = "1-15"
MAX_BUDGET = 10**12
MAX_TRIALS = 1_000_000  # the coordinator keeps every record in memory
# COCO derives 32-bit seeds from 10,000 times the instance number, and crashes when they overflow.
MAX_INSTANCE = 100_000
MAX_JOBS = 1024
MAX_TIMEOUT = 1e7
MAX_FILE_BYTES = 1 << 20

_COMMON_KEYS = (
    *("solvers", "suite", "instances", "budget", "total_budget", "seed", "restarts"),
    *("flaws", "timeout", "jobs", "output", "checks", "worker_folders"),
)
KEYS = (*_COMMON_KEYS, *COCO_KEYS, *NAMED_KEYS)


@dataclass(frozen=True)
class Experiment:
    solvers: list[SolverCode]
    grid: Grid
    settings: Settings
    output: Path
    jobs: int
    timeout: float | None
    suite: Suite
    problems: dict[str, ProblemCode]  # empty unless the problems are a user's
    user_settings: bytes  # the pickled np.errstate and warning filters for those problems
    checks: bool
    worker_folders: bool
    carried: Carried

    def trials(self) -> Iterator[Key]:
        return (key for solver in self.solvers for key in self.grid.keys(solver.label))

    def describe(self, key: Key, probe: Probe | None = None) -> Trial:
        solver = next(solver for solver in self.solvers if solver.label == key.solver)
        problem = self.problems.get(str(key.function))
        copies = str(self.output.absolute() / COPIES) if self.worker_folders else ""
        return Trial(
            key, solver, self.settings, self.timeout, problem, self.user_settings, self.checks, probe, copies
        )


def read_experiment(file: str | os.PathLike[str] | None, keywords: Mapping[str, Any]) -> Experiment:
    """Keywords override the file. None stands for one that was not given."""
    keywords = {key: value for key, value in keywords.items() if value is not None}
    in_file = {} if file is None else _read_file(file)
    if keywords.keys() & {"budget", "total_budget"}:
        in_file = {key: value for key, value in in_file.items() if not key.endswith("budget")}
    given = in_file | keywords
    settings = _read_settings(given)
    instances = values.selection(
        "instance", given.get("instances", DEFAULT_INSTANCES), range(1, MAX_INSTANCE + 1)
    )
    home = Path(file or "").parent
    solvers = _read_solvers(keywords.get("solvers"), in_file.get("solvers", []), home)
    output = values.path("output", given.get("output", "results"))
    jobs = values.whole_number("jobs", given.get("jobs", min(usable_cores(), MAX_JOBS)), 1, MAX_JOBS)
    timeout = values.number("timeout", given["timeout"], 0.001, MAX_TIMEOUT) if "timeout" in given else None
    base = Path() if "suite" in keywords else home
    suite, problems, solvers, carried = _open_suite(settings.suite, given.get("suite"), base, solvers)
    grid = Grid(*suite.select(given), instances)
    if (size := grid.size * len(solvers)) > MAX_TRIALS:
        raise InputError(f"that makes {size:,} trials: split them into folders of at most {MAX_TRIALS:,}")
    chosen = {name: problems[name] for name in map(str, grid.functions) if name in problems}
    checks = values.boolean("checks", given.get("checks", True)) and bool(chosen)
    if worker_folders := values.boolean("worker_folders", given.get("worker_folders", False)):
        check_size()
    user_settings = _pickle_user_settings() if chosen else b""
    return Experiment(
        solvers,
        grid,
        settings,
        output,
        jobs,
        timeout,
        suite,
        chosen,
        user_settings,
        checks,
        worker_folders,
        carried,
    )


def _pickle_user_settings() -> bytes:
    from bbobcons.problem.user_settings import UserSettings  # imports NumPy

    return pickle.dumps(UserSettings())


def _read_file(file: Any) -> dict[str, Any]:
    if not isinstance(file, str | os.PathLike):
        raise InputError("the first argument is an experiment file: give solvers as solvers=[...]")
    try:
        with open(file, "rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{file} is over {MAX_FILE_BYTES >> 20} MB: give a TOML experiment file")
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        table = tomllib.loads(re.sub("\r\n?", "\n", text))
    except OSError as error:
        raise InputError(
            f"cannot read experiment file {file} ({error.strerror}): check the path; solvers follow --solver"
        ) from None
    except UnicodeError:
        raise InputError(f"{file} is not UTF-8 text: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}") from None
    given = {}
    for written, value in table.items():
        key = written.lower().replace("-", "_")
        key = "flaws" if key == "flaw" else key  # as the flag is spelt
        if key not in KEYS:
            raise unknown(f"key in {file}", written, KEYS)
        if key in given:
            raise InputError(f"{file} gives {key} twice: remove one")
        given[key] = value
    return given


def _read_settings(given: Mapping[str, Any]) -> Settings:
    default = Settings()
    suite = _read_suite(given.get("suite", default.suite))
    for key in given.keys() - {*_COMMON_KEYS, *suites.by_name(suite).keys}:
        raise InputError(f"{key} does not apply to the suite {suite}: leave it out, or choose another suite")
    if "total_budget" not in given:
        budget, total = values.number("budget", given.get("budget", DEFAULT_BUDGET), 1, MAX_BUDGET), None
    elif "budget" not in given:
        budget, total = None, values.whole_number("total budget", given["total_budget"], 2, MAX_BUDGET)
    else:
        raise InputError("both a budget per dimension and a total budget are given: give one")
    return Settings(
        suite,
        budget,
        total,
        values.whole_number("seed", given.get("seed", default.seed), 0, 2**64 - 1),
        values.boolean("restarts", given.get("restarts", default.restarts)),
        values.choice("start", given.get("start", default.start), ("given", "centre", "random")),
        values.number("stop_at", given["stop_at"], 0, 1e6) if "stop_at" in given else None,
        values.number("tolerance", given.get("tolerance", default.tolerance), 0, 1e6),
        read_flaws(given.get("flaws", {})),
    )


def _read_suite(given: Any) -> str:
    """The name of a built-in suite, or `OWN` for a user's problems."""
    if isinstance(given, str) and ":" not in given and not given.lower().endswith(".py"):
        return values.choice("suite", given, [name for name in suites.SUITES if name != suites.OWN])
    return suites.OWN


def _open_suite(
    name: str, given: Any, folder: Path, solvers: list[SolverCode]
) -> tuple[Suite, dict[str, ProblemCode], list[SolverCode], Carried]:
    """A user's problems and solvers get the state of the user's modules together."""
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    definitions, codes = read_problems(given, folder) if name == suites.OWN else ([], [])
    carried = carry_state([*codes, *(solver.code for solver in solvers if solver.code)], survey)
    of_solvers = iter(carried.codes[len(codes) :])
    solvers = [solver.with_code(next(of_solvers)) if solver.code else solver for solver in solvers]
    if not codes:
        return suites.by_name(name), {}, solvers, carried
    from bbobcons.suites.own import OwnSuite  # imports NumPy

    problems = {p.name: p for p in outline_problems(definitions, carried.codes[: len(codes)], survey)}
    return OwnSuite(problems), problems, solvers, carried


def _read_solvers(chosen: Any, in_file: Any, folder: Path) -> list[SolverCode]:
    if chosen is None:
        solvers = [solver for entry in _listed(in_file) for solver in read_variants(entry, folder)]
    else:
        tables = [entry for entry in _listed(in_file) if isinstance(entry, Mapping)]
        solvers = [solver for entry in _listed(chosen) for solver in _pick(entry, tables, folder)]
    if not solvers:
        raise InputError(
            "no solver is given: give --solver NAME (see bbobcons solvers) or an experiment file"
        )
    label, count = Counter(solver.label for solver in solvers).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} solvers are labelled {label!r}: give each its own label in an experiment file"
        )
    return solvers


def _pick(chosen: Any, tables: list[Mapping[str, Any]], folder: Path) -> list[SolverCode]:
    """A solver chosen by keyword may be the label of one in the file, or of one variant in its grid."""
    if isinstance(chosen, str):
        for table in reversed(tables):
            if table.get("label", table.get("name")) == chosen:
                return read_variants(table, folder)
        for table in tables:
            variants = read_variants(table, folder) if "grid" in table and chosen.endswith(")") else []
            if found := [variant for variant in variants if variant.label == chosen]:
                return found
    return read_variants(chosen, Path())


def _listed(solvers: Any) -> list[Any]:
    return (
        list(solvers)
        if isinstance(solvers, Iterable) and not isinstance(solvers, str | Mapping)
        else [solvers]
    )
