"""Before a sweep, learn the values of a user's problems on the workers that will run them."""

import math
import queue
from collections.abc import Iterator
from contextlib import suppress

from bbobcons.results.journal import unpack_log
from bbobcons.results.reader import ResultFolder
from bbobcons.results.records import Key
from bbobcons.suites.probe import Probe
from bbobcons.sweep.experiment import Experiment
from bbobcons.workers.backends import Backend, Finished, TrialLost


def known_values(experiment: Experiment, folder: ResultFolder) -> dict[str, Probe]:
    """The values that each problem gave to the stored trials.

    An older folder has no probes, so it gives only f at a trial's start and at its best point.
    """
    known, problems = {}, folder.problems
    done = {r.function: r for r in folder.records if r.status == "done" and r.repeats is not False}
    for name, problem in experiment.problems.items():
        probes, record = problems[name].probes, done.get(name)
        probe = probes[-1] if probes else Probe([], [])
        if record and not probes and problem.has_start and experiment.settings.start == "given":
            start = folder.baseline(record).start_value
            probe = Probe([start], [0.0]) if start is not None and math.isfinite(start) else probe
        # After a change was kept, there is no telling which version a trial has seen.
        is_one_version = len(probes) <= 1 and len(problems[name].code) == 1
        best = folder.trace(record).best if record and is_one_version and not probe.point else None
        if best and math.isfinite(best.violation):
            probe = probe.with_point(best)
        if probe.values or probe.point:
            known[name] = probe
    return known


def take_probes(experiment: Experiment, backend: Backend, known: dict[str, Probe]) -> dict[str, Probe]:
    """A problem whose code raises at both points gets no probe."""
    found = dict(_probes(experiment, list(experiment.problems), backend, known, at_once=True))
    if len(found) > 1 and backend.workers > 1:
        # Only a problem that is evaluated alone shows whether it has changed, or is noisy by itself.
        doubtful = [
            name
            for name, probe in found.items()
            if not probe or (not probe.matches(known[name]) if name in known else probe.is_noisy)
        ]
        found |= _probes(experiment, doubtful, backend, known, at_once=False)
    return {name: probe for name, probe in found.items() if probe}


def _probes(
    experiment: Experiment, names: list[str], backend: Backend, expected: dict[str, Probe], at_once: bool
) -> Iterator[tuple[str, Probe | None]]:
    events: queue.SimpleQueue[Finished] = queue.SimpleQueue()
    waiting, in_flight = names[::-1], 0
    while waiting or in_flight:
        while waiting and in_flight < (max(backend.workers, 1) if at_once else 1):
            key = Key(experiment.solvers[0].label, name := waiting.pop(), 0, 1)
            backend.submit(
                experiment.describe(key, expected.get(name))._replace(only_probes=True), events.put
            )
            in_flight += 1
        with suppress(queue.Empty, TrialLost):
            finished = events.get(timeout=1)  # on Windows, Ctrl-C is noticed only between waits
            in_flight -= 1
            record, log = finished()
            yield str(record.function), Probe(*unpack_log(log)) if log else None
