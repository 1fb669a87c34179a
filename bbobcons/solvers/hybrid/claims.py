"""Tell the caller about each minimum that has been checked, and decide when to stop early."""

from collections.abc import Iterator

from bbobcons.problem import Array, Finding, Stop
from bbobcons.solvers.hybrid.best import Best
from bbobcons.solvers.hybrid.integers.search import IntegerSearch
from bbobcons.solvers.hybrid.region import Region

_WITH_INTEGERS = ": no step of 1 in one integer variable gains, even if the continuous ones follow it"


class Claims:
    def __init__(self, region: Region, best: Best) -> None:
        self._region, self._best, self._caller = region, best, region.problem.caller
        self.reason: Stop | None = None  # once this is set, the solver returns it
        self.minimum: Stop | None = None  # the words for the latest minimum
        self.unconfirmed: tuple[Array, float] | None = None  # a claim whose integer neighbours are unchecked

    def claim(self, z: Array, floor: float) -> None:
        """No continuous step from z gains. A value below `floor` would belong to another minimum."""
        if self._region.is_integer.any():
            self.unconfirmed = z, floor
        else:
            self._report(z, floor, "")

    def confirm(self, search: IntegerSearch) -> Iterator[None]:
        """Report the waiting claim, unless this search or another part finds a better point meanwhile.

        The claim waits until the search has ended, since the schedule resumes it only while one does.
        """
        claim, improvements = self.unconfirmed, self._best.improvements
        has_gained = yield from search.neighbours()
        if self.unconfirmed is claim:
            self.unconfirmed = None
        if claim and not has_gained and (self._best.improvements == improvements or self._best.f >= claim[1]):
            self._report(*claim, _WITH_INTEGERS)

    def find_unbounded(self) -> None:
        if self._caller.tol or self._caller.stop_when_idle:
            self.reason = Stop(Finding.UNBOUNDED, "the problem seems unbounded: f falls without limit")

    def find_same_minimum_again(self) -> None:
        words = "independent starts keep coming back to the same minimum"
        self.reason = self.reason or Stop(Finding.SAME_MINIMUM_AGAIN, words)

    def _report(self, z: Array, floor: float, details: str) -> None:
        self._caller.converged(self._region.point(z))
        words = "converged as far as the noise allows" if self._best.noise_margin else "converged"
        self.minimum, self._best.settled_above = Stop(Finding.MINIMUM, words + details), floor
        if self._caller.tol:
            self.reason = self.minimum
