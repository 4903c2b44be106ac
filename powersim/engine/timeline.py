"""The times of a run: multiples of the step, with the events and the end put in exactly."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from powersim.common.arrays import Bools, Floats, Ints

_SNAP = 1e-7
"""A multiple of the step that is within this share of a step of a stop is that stop."""


class Stretch(NamedTuple):
    """Times to step through, from the first, and which of the others are recorded."""

    times: Floats
    wanted: Bools


def stretches(start: float, stop: float, h: float, every: int, most: int) -> Iterator[Stretch]:
    """The way from one stop to the next, `most` steps at a time. The stop itself is not wanted."""
    first, last = math.floor(start / h + _SNAP), math.ceil(stop / h - _SNAP)
    last = max(last, first + 1)
    for n in range(first, last, most):
        counts = np.arange(n, min(n + most, last) + 1)
        times, wanted = multiples(counts, h), counts % every == 0
        times[counts == first], times[counts == last] = start, stop
        wanted[0] = False
        wanted[counts == last] = False
        yield Stretch(times, wanted)


def multiples(counts: Ints, h: float) -> Floats:
    """n h, as n / 100 where h is 0.01, so that the times are the decimals that a user expects."""
    rate = round(1 / h)
    return np.asarray(counts / rate if rate and 1 / rate == h else counts * h)


def count_rows(stops: Sequence[float], h: float, every: int) -> int:
    """At least as many rows as a run records."""
    return int(stops[-1] / h / every) + len(stops) + 2
