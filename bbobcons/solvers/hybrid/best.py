"""The best point so far, and what is known about the noise there."""

import math
from dataclasses import dataclass

from bbobcons.problem import Array
from bbobcons.solvers.common.feasibility import total_violation
from bbobcons.solvers.hybrid.region import Region


@dataclass
class NoiseEstimate:
    """The noise of f, and then of each row of g."""

    deviation: Array  # 0 for an exact function
    values: Array  # the functions' values at the measurement, since most noise grows with them
    lengths: list[float]  # of the lines over which f and g changed
    is_rounding: bool  # f moves in steps, so a lower value is truly lower


class Best:
    """The feasible point of least f, else the least violating point, in the region's variables."""

    def __init__(self, region: Region) -> None:
        self.x, self.f, self.violation = region.x0, math.inf, math.inf
        self.improvements = 0  # counts the gains that are larger than rounding
        self.noise: NoiseEstimate | None = None
        self.noise_margin = 0.0  # how much lower another value may be through noise alone
        self.settled_above = math.inf  # a value below this would belong to a new minimum
        self._region, self._is_recommended = region, False
        self._finder: object = None

    def offer(
        self, x: Array, f: float, g: Array, noise_margin: float | None = None, finder: object = None
    ) -> bool:
        """Keep the point if it is better by more than noise explains. A descent gives its own margin.

        Within the margin, a descent's newer point replaces its older one, since its model knows more than
        two values do.
        """
        violation = total_violation(g)
        noise_margin = self.noise_margin if noise_margin is None else noise_margin
        is_own = finder is not None and finder is self._finder
        to_beat = self.f + noise_margin if is_own else self.f - min(4 * noise_margin, self.noise_margin)
        if not (math.isfinite(f) and (violation, f) < (self.violation, to_beat)):
            return False
        self.improvements += (
            violation < 0.99 * self.violation or f < self.f - 1e-12 * abs(f) - noise_margin * is_own
        )
        self.x, self.f, self.violation = x, f, violation
        self.noise_margin, self._finder = noise_margin, finder
        self._is_recommended |= noise_margin > 0
        if self._is_recommended:
            self._region.problem.caller.recommend(self._region.point(x), f)
        return True
