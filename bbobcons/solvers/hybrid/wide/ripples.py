"""Find out whether f has many small local minima, and over which distances they show."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.local.noise import scatter_about

FIRST_REACH = 0.2  # a line's reach is half of its length, as a share of the variables' widths
_RUNG = 2.5  # the ratio between two reaches
_MOST_RUNGS_UP, _MOST_RUNGS_DOWN = 2, 4
_AGREEMENT = 1.3
_POSITIONS = np.linspace(0, 1, 14)


@dataclass(frozen=True)
class Ripples:
    """Samples of the longest reach average them out, and within the shortest one f looks smooth."""

    longest: float = FIRST_REACH
    shortest: float = FIRST_REACH / _RUNG
    height: float = np.inf  # the standard deviation that they add to f
    first: float = FIRST_REACH  # the reach that showed them; there may be waves of many lengths


class _LineShape(NamedTuple):
    height: float  # how far f departs from a parabola, or 0 if ripples are not the cause
    roughness: float  # how far it departs from a polynomial that could follow a wave or two


def find_ripples(frame: Frame, x: Array, rng: np.random.Generator, at_all_reaches: bool) -> Ripples | None:
    """Tries lines of the first reach, and on request longer and then shorter ones."""
    rungs = [*range(_MOST_RUNGS_UP + 1), *range(-1, -_MOST_RUNGS_DOWN - 1, -1)] if at_all_reaches else [0]
    for reach in (FIRST_REACH * _RUNG**rung for rung in rungs):
        if reach <= _room(frame) and (height := _line(frame, x, reach, rng).height):
            return Ripples(reach, reach / _RUNG, height, reach)
    return None


def measured(frame: Frame, x: Array, guess: Ripples, rng: np.random.Generator) -> Ripples:
    """Measure the ripples' length, which may be far below the reach of the line that showed them."""
    shortest = _shortest_reach(frame, x, guess.longest, _line(frame, x, guess.longest, rng).roughness, rng)
    longest = min(_RUNG * shortest, _room(frame))
    return (
        guess
        if 1 / _AGREEMENT < longest / guess.longest < _AGREEMENT
        else replace(guess, longest=longest, shortest=shortest)
    )


def _room(frame: Frame) -> float:
    return FIRST_REACH * float(np.median((frame.upper - frame.lower) / frame.width)) * 1.001


def _shortest_reach(
    frame: Frame, x: Array, reach: float, roughness: float, rng: np.random.Generator
) -> float:
    """The reach at which the roughness drops, as it does once a line crosses fewer than two waves."""
    smooth = 0.25 * roughness
    for _ in range(_MOST_RUNGS_DOWN):
        longer, roughness = roughness, _line(frame, x, reach / _RUNG, rng).roughness
        if roughness <= smooth:
            return reach / _RUNG ** float(
                np.nan_to_num(np.log(longer / np.float64(smooth)) / np.log(longer / np.float64(roughness)))
            )
        reach /= _RUNG
    return reach


def _line(frame: Frame, x: Array, reach: float, rng: np.random.Generator) -> _LineShape:
    half = reach * frame.width * rng.uniform(-1, 1, len(x))
    beside = x + reach / 2 * frame.width * rng.uniform(-1, 1, len(x))  # x itself may lie on a kink
    centre = np.clip(beside, frame.lower + np.abs(half), frame.upper - np.abs(half))
    start, end = frame.clip(centre - half), frame.clip(centre + half)
    values = frame.f_of_rows(frame.clip(start + _POSITIONS[:, None] * (end - start)))
    usable = np.abs(values) < FAILURE
    if usable.sum() < 10:
        return _LineShape(0.0, 0.0)
    coarse, fine = (float(scatter_about(degree, _POSITIONS[usable], values[usable])) for degree in (2, 6))
    noise = frame.best.noise_margin + 1e-12 * np.abs(values[usable]).max()
    turns = np.count_nonzero(np.diff(np.diff(values[usable]) > 0))  # a steep wall is no polynomial either
    has_ripples = turns >= 3 and fine > max(0.3 * coarse, 0.05 * values[usable].std(), noise)
    return _LineShape(coarse * bool(has_ripples), fine)
