"""The coefficients of a step, and what follows from them alone: order and growth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from powersim.common.arrays import Floats

_HIGHEST_ORDER = 8
_Tree = tuple["_Tree", ...]
"""A rooted tree, as the subtrees on its root."""


@dataclass(frozen=True, eq=False)
class Tableau:
    """The coefficients of one step, which is a sequence of stages

        xi[i] = sum_j x[i, j] x(n-j)  +  h sum_j f[i, j] f(n-j)  +  h sum_l a[i, l] F[l]

    with F[l] = f(xi[l], y_int). The last stage is x(n+1), and g then gives y(n+1). `a` is lower
    triangular; a stage with a[i, i] other than zero is implicit, and is solved together with g.
    """

    x: Floats
    f: Floats
    a: Floats
    error: Floats | None = None
    """Of an embedded pair: h (error[0] f(n) + error[1] F[0] + ...) estimates the local error."""

    @property
    def stages(self) -> int:
        return len(self.a)

    @property
    def history(self) -> int:
        """How many points the step reads, x(n) included: the paper's k."""
        return int(self.x.shape[1])

    @property
    def implicit(self) -> bool:
        return bool(self.a.diagonal().any())

    @property
    def c(self) -> Floats:
        """Where in the step each stage stands, from 0 at t(n) to 1 at t(n+1)."""
        return np.asarray(self.f.sum(1) + self.a.sum(1) - self.x @ np.arange(self.history))

    @cached_property
    def order(self) -> int:
        """The order on x' = f(x), from Butcher's condition for each rooted tree."""
        for size in range(1, _HIGHEST_ORDER + 1):
            if any(
                abs(self._weights(tree)[-1] * _density(tree) - 1) > 1e-9 for tree in _trees(size)
            ):
                return size - 1
        return _HIGHEST_ORDER

    def recurrence(self) -> tuple[list[Any], Any]:
        """Polynomials in q = h s with D x(n+1) = N[0] x(n) + N[1] x(n-1) + ..., for x' = s x."""
        q, denominator = Polynomial([0, 1]), Polynomial([1])
        stages: list[list[Any]] = []
        for x, f, a in zip(self.x, self.f, self.a, strict=True):
            new = [
                (x[j] + f[j] * q) * denominator
                + q
                * sum(weight * stage[j] for weight, stage in zip(a, stages, strict=False) if weight)
                for j in range(self.history)
            ]
            if diagonal := a[len(stages)]:
                stages = [[part * (1 - diagonal * q) for part in stage] for stage in stages]
                denominator *= 1 - diagonal * q
            stages.append(new)
        return stages[-1], denominator

    def _weights(self, tree: _Tree) -> Floats:
        """Each stage's coefficient of one tree in its B-series. The exact one is 1 / density."""
        back, size = -np.arange(self.history, dtype=float), _size(tree)
        known = (self.x @ back**size + size * self.f @ back ** (size - 1)) / _density(tree)
        below = math.prod(map(self._weights, tree), start=np.ones(self.stages))
        return np.asarray(known + self.a @ below)


@cache
def _trees(size: int) -> frozenset[_Tree]:
    if size == 1:
        return frozenset([()])
    return frozenset(grown for tree in _trees(size - 1) for grown in _with_a_leaf(tree))


def _with_a_leaf(tree: _Tree) -> Iterator[_Tree]:
    yield tuple(sorted((*tree, ())))
    for k, subtree in enumerate(tree):
        for grown in _with_a_leaf(subtree):
            yield tuple(sorted((*tree[:k], grown, *tree[k + 1 :])))


def _size(tree: _Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: _Tree) -> int:
    return _size(tree) * math.prod(map(_density, tree))
