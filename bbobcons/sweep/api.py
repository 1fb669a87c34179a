"""`run`: the entry to a sweep, for Python and for the command line."""

import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from bbobcons import system, values
from bbobcons.errors import InputError, Interrupted, SweepError, listed, option
from bbobcons.results import admission
from bbobcons.results.lock import locked
from bbobcons.results.reader import ResultFolder
from bbobcons.results.records import Key
from bbobcons.results.writer import Writer
from bbobcons.suites.probe import Probe
from bbobcons.sweep import summary
from bbobcons.sweep.coordinator import Coordinator
from bbobcons.sweep.experiment import KEYS, Experiment, read_experiment
from bbobcons.sweep.probing import known_values, take_probes
from bbobcons.workers.backends import Backend, Local
from bbobcons.workers.handle import IN_WORKER
from bbobcons.workers.pool import Pool
from bbobcons.workers.working_folder import COPIES

Numbers = int | str | Iterable[int | str]
# Writing the COCO folders of more trials would delay the stop. The next run writes them.
_MOST_TO_EXPORT_ON_A_SIGNAL = 10_000


@dataclass(frozen=True, repr=False)
class Sweep(ResultFolder):
    ok: bool  # none of this experiment's trials has failed, whatever else the folder holds


def run(
    experiment: str | os.PathLike[str] | None = None,
    *,
    solvers: Any = None,
    dimensions: Numbers | None = None,
    functions: Numbers | None = None,
    instances: Numbers | None = None,
    budget: float | str | None = None,
    seed: int | str | None = None,
    restarts: bool | None = None,
    output: str | os.PathLike[str] | None = None,
    jobs: int | str | None = None,
    timeout: float | str | None = None,
    scheduler: str | None = None,
    client: Any = None,
    suite: Any = None,
    problems: str | Iterable[str] | None = None,
    variables: Numbers | None = None,
    constraints: str | Iterable[str] | None = None,
    flaws: Mapping[str, float | bool] | str | Iterable[str] | None = None,
    total_budget: int | str | None = None,
    start: str | None = None,
    stop_at: float | str | None = None,
    tolerance: float | str | None = None,
    checks: bool | None = None,
    worker_folders: bool | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    if_changed: str = "stop",
    dry_run: bool = False,
    quiet: bool = False,
    published: bool = True,
) -> Sweep:
    """Run the trials of an experiment that the output folder still lacks, and print a summary.

    The keywords are the flags of `bbobcons run`. A keyword that is given overrides the experiment file.

    Args:
        experiment: a TOML file whose keys are the keywords from `solvers` to `worker_folders`, without
            `scheduler` and `client`.
        solvers: one or a list of: a built-in name, "file.py:name", "module:name", a function
            `solve(problem, rng)`, or a dict with one of those as "name". The dict may also hold a "label",
            "options", and a "grid" with a list of values for each option that is to vary.
        dimensions: on bbob-constrained, any of 2, 3, 5, 10, 20 and 40; by default all. Like `functions`,
            `instances` and `variables`, it takes a number, a list, a range or text such as "2-5,40".
        functions: on bbob-constrained, numbers from 1 to 54; by default all.
        instances: numbers up to 100,000; by default 1-15. On a named problem, each is one repetition.
        budget: f + g evaluations per dimension; by default 1000.
        seed: the base of every trial's seed; by default 1.
        restarts: whether a solver that returns early is started again; by default True.
        output: the result folder; by default "results".
        jobs: the number of worker processes; by default one for each usable core.
        timeout: the seconds of wall time after which a trial fails.
        scheduler: the address of a Dask scheduler whose workers run the trials.
        client: a `distributed.Client`, in place of `scheduler`.
        suite: "bbob-constrained" (the default), a built-in set such as "classic" or "cutest",
            "file.py:name", or a list of `Definition`.
        problems: the names of the problems to run, in any letter case; by default all of a named set.
        variables: keep the named problems with these numbers of variables.
        constraints: keep the named problems whose hardest constraints are of these kinds: "none", "bounds",
            "linear", "nonlinear" or "feasibility".
        flaws: how to spoil the values that solvers get, such as `{"digits": 6, "fail": 0.05}`.
        total_budget: f + g evaluations whatever the dimension, in place of `budget`.
        start: on named problems, "given" (the default), "centre" of the bounds, or "random".
        stop_at: end a trial at a feasible point with f - f* below this share of both the gap at the start
            and |f*|, unless f* is 0. It needs a known optimum.
        tolerance: the violation up to which a point is recorded as nearly feasible; by default 1e-5.
        checks: whether to spend a few calls on checking that your own problems repeat their values and
            have not changed; by default True.
        worker_folders: run each worker in its own copy of the working folder; by default False.
        retry_failed: run the failed and broken trials again.
        keep_going: go on even if a solver fails on everything.
        if_changed: what to do if a solver or problem is not the one that the stored trials ran: "stop",
            "rerun" those trials, or "keep" them.
        dry_run: only count the trials and evaluations that are left.
        quiet: print no progress and no summary.
        published: whether the summary shows the best result in COCO's archive.

    Returns:
        The folder, with its `path`, `records`, `failed` and `missing`. If a trial failed, `ok` is False.

    Raises:
        InputError: before any work, for a bad argument or a folder that holds another experiment.
        SweepError: if the sweep had to stop early. Finished trials are kept, also on KeyboardInterrupt.
    """
    arguments = locals()
    if IN_WORKER in os.environ:
        raise InputError(
            "a solver's or a suite's file starts a sweep: put that call under if __name__ == \"__main__\""
        )
    plan = read_experiment(experiment, {key: arguments[key] for key in KEYS})
    if_changed = values.choice("if_changed", if_changed, admission.IF_CHANGED)
    if plan.carried.changed and not quiet:
        _say(
            f"Trials get the current values of {listed(plan.carried.changed)}, not those in the files",
            sys.stderr,
        )
    if plan.carried.unknown:
        _warn(
            f"{listed(plan.carried.unknown)} can be neither copied nor looked into, so each worker makes "
            "its own by running the file, and changes that you made since the import do not reach the trials"
        )
    with ExitStack() as stack:
        pool = stack.enter_context(closing(Pool()))
        for solver in plan.solvers:
            if solver.needs_check:
                pool.load(f"solver {solver.spec}", solver)
        backend: Backend = Local(pool, plan.jobs)
        if not dry_run and (scheduler is not None or client is not None):
            from bbobcons.workers.cluster import Cluster

            pool.close()
            backend = Cluster(scheduler, client)
        stack.callback(backend.close)
        try:
            admission.require_ours_or_free(plan.output)
            if not dry_run:
                stack.enter_context(locked(plan.output))
            if plan.worker_folders and not dry_run:
                stack.callback(system.remove_folder, plan.output / COPIES)
                stack.callback(backend.close)  # runs first, since the copies are the workers' working folders
            writer = Writer(plan.output, plan.settings)
            writer.admit_solvers(plan.solvers, plan.grid, if_changed)
            writer.admit_problems(
                {name: code.fingerprint for name, code in plan.problems.items()}, if_changed
            )
            probes: dict[str, Probe] = {}
            if plan.checks and not dry_run:
                known = known_values(plan, writer.view())
                probes = take_probes(plan, backend, known)
                writer.admit_values(probes, known, if_changed)
            pending = _pending(plan, writer, retry_failed)
            changes = writer.note_versions() if pending else []
            if not dry_run:
                stack.enter_context(writer.writing())
        except OSError as error:
            raise InputError(
                f"cannot write to {plan.output} ({error.strerror}): fix that, or give another output"
            ) from None
        for warning in _warnings(plan, writer, changes, probes):
            _warn(warning)
        if not quiet:
            _say(_workload(plan, pending, by_solver=dry_run), sys.stdout if dry_run else sys.stderr)
        if not dry_run:
            coordinator = Coordinator(plan, writer, backend, probes, _warn)
            _sweep(partial(coordinator.run, pending, keep_going, quiet), writer, quiet, published)
    ok = not any(_has_failed(writer, key) for key in plan.trials())
    return Sweep(writer.path, writer.manifest, writer.trials, ok)


def _warnings(
    plan: Experiment, writer: Writer, changes: list[str], probes: Mapping[str, Probe]
) -> Iterator[str]:
    if changes:
        yield f"the earlier trials in {plan.output} ran with {'; '.join(changes)}"
    for solver in plan.solvers:
        if writer.revisions(solver.label) - {solver.revision}:
            yield (
                f"{plan.output} has trials of {solver.label!r} from another version of that solver, and new "
                f"ones would be mixed with them: run them again with {option('if_changed', 'rerun')}"
            )
    if unsteady := [repr(problem.name) for problem in plan.problems.values() if not problem.is_steady]:
        yield (
            f"the problem {listed(unsteady)} differs each time that its file runs, so trials may "
            "see different data: if it draws random numbers, give their generator a seed"
        )
    if noisy := [repr(name) for name, probe in probes.items() if probe.is_noisy]:
        yield (
            f"the values of the problem {listed(noisy)} do not repeat even when it runs alone, so it is "
            "noisy and its scores are estimates: give Definition(..., exact=) the objective without noise"
        )


def _sweep(run_trials: Callable[[], None], writer: Writer, quiet: bool, published: bool) -> None:
    try:
        try:
            run_trials()
        except (Interrupted, SweepError) as stop:
            if isinstance(stop, SweepError) or len(writer.trials) <= _MOST_TO_EXPORT_ON_A_SIGNAL:
                _conclude(writer, quiet, published)
            raise
        _conclude(writer, quiet, published)
    except Interrupted:
        raise
    except KeyboardInterrupt:
        raise Interrupted(signal.SIGINT) from None
    except OSError as error:
        raise SweepError(
            f"cannot write to {writer.path} ({error.strerror}); finished trials are kept: "
            "make room, and run the same command again to resume"
        ) from None


def _conclude(writer: Writer, quiet: bool, published: bool) -> None:
    writer.export()
    if not quiet and (text := summary.summarize(writer.view(), published)):
        _say(f"{text}\n\nResults are in {writer.path}", sys.stdout)


def _pending(plan: Experiment, writer: Writer, retry_failed: bool) -> list[Key]:
    return [
        key
        for key in plan.trials()
        if key not in writer.trials or (retry_failed and _has_failed(writer, key))
    ]


def _has_failed(writer: Writer, key: Key) -> bool:
    return key in writer.trials and writer.trials[key].record.went_wrong


def _workload(plan: Experiment, pending: list[Key], by_solver: bool) -> str:
    planned = plan.grid.size * len(plan.solvers)
    headline = f"{len(pending)} of {planned} trials to run"
    if not by_solver:
        return headline

    @cache
    def budget_of(function: int | str, dimension: int) -> int:
        settings = plan.settings
        return settings.total_budget or settings.evaluations(plan.suite.dimension((function, dimension, 1)))

    trials = Counter(key.solver for key in pending)
    evaluations: Counter[str] = Counter()
    for key in pending:
        evaluations[key.solver] += budget_of(key.function, key.dimension)
    rows = [[solver.label, trials[solver.label], f"{evaluations[solver.label]:,}"] for solver in plan.solvers]
    table = summary.table(["solver", "trials", "evaluations"], rows)
    return f"{table}\n\n{headline}, with at most {evaluations.total():,} f + g evaluations"


def _warn(text: str) -> None:
    _say(f"Warning: {text}", sys.stderr)


def _say(text: str, stream: Any) -> None:
    """Neither a closed pipe nor a label that the terminal cannot show may cost a sweep."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
