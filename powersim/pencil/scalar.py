"""A scheme on the test equation x' = s x, as a function of q = h s."""

from typing import Any

import numpy as np

from powersim.common.arrays import Bools, Complexes, Floats
from powersim.pencil.stages import advance
from powersim.schemes.scheme import Scheme

_REACH = np.concatenate(
    [np.geomspace(1e-10, 0.02, 20), np.arange(0.04, 8, 0.02), np.geomspace(8, 1e6, 120)]
)
"""The values of |q| along which the first crossing is sought."""


def recurrence(scheme: Scheme, q: Any) -> Complexes:
    """The c of x(n+1) = c[0] x(n) + c[1] x(n-1) + ..., along a new first axis."""
    k = scheme.tableau.history
    past = np.eye(k, dtype=complex).reshape(k, k, *[1] * np.ndim(q)) * np.ones(np.shape(q))
    with np.errstate(all="ignore"):
        found = advance(scheme, list(past), lambda x: q * x, solve=lambda a, b: b / (1 - a * q))
    return np.asarray(np.where(np.isfinite(found), found, 1e150))


def roots(scheme: Scheme, q: Complexes) -> Complexes:
    """For each q, a row with the principal root and the parasitic ones, in no order."""
    c = recurrence(scheme, q).T
    k = c.shape[1]
    if k == 1:
        return c
    matrices = np.tile(np.eye(k, k=-1, dtype=complex), (len(q), 1, 1))
    matrices[:, 0] = c
    return np.asarray(np.linalg.eigvals(matrices), dtype=complex)


def principal(scheme: Scheme, q: Complexes) -> Complexes:
    """The root that continues z = 1 from q = 0."""
    if scheme.tableau.history == 1 or not len(q):
        return roots(scheme, q)[:, 0]
    doublings = np.log2(max(abs(q).max() / 0.02, 1))
    z = before = np.ones(len(q), dtype=complex)
    for share in np.logspace(-doublings, 0, 1 + int(np.ceil(12 * doublings)), base=2):
        found = roots(scheme, share * q)
        nearest = abs(found - (2 * z - before)[:, None]).argmin(1)
        before, z = z, found[np.arange(len(q)), nearest]
    return z


def outside(scheme: Scheme, q: Any, radius: float = 1.0) -> Bools:
    """Whether a root lies beyond `radius` by more than rounding, by Schur and Cohn's test."""
    c = recurrence(scheme, q)
    bound = radius * (1 + 1e-12 + 1e-14 * abs(q))
    p = np.array([np.ones_like(c[0]), *(-c[j] / bound ** (j + 1) for j in range(len(c)))])
    inside = np.ones(np.shape(q), dtype=bool)
    with np.errstate(all="ignore"):
        while len(p) > 1:
            inside &= abs(p[-1]) < abs(p[0])
            p = (p - p[-1] / p[0].conj() * p[::-1].conj())[:-1]
    return ~inside


def crossings(scheme: Scheme, s: Complexes) -> Floats:
    """For each eigenvalue other than zero, the first step at which a root leaves the circle."""
    direction = (s / abs(s))[:, None]
    left = outside(scheme, direction * _REACH)
    first, crosses = left.argmax(1), left.any(1)
    low, width = _REACH[first - 1], _REACH[first] - _REACH[first - 1]
    for _ in range(11):
        width = width / 16
        left = outside(scheme, direction * (low[:, None] + width[:, None] * np.arange(1, 16)))
        low = low + width * np.where(left.any(1), left.argmax(1), 15)
    return np.where(crosses, np.where(first > 0, low / abs(s), 0.0), np.inf)
