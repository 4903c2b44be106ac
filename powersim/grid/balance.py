"""Newton's method on the power balance, in polar coordinates."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from powersim.common.arrays import Complexes, Floats, Ints, Sparse

TOLERANCE = 1e-8
"""The largest mismatch of a solution, in pu. Newton's method goes on to rounding level."""


def needed_power(y: Sparse, demand: Complexes, v: Floats, angle: Floats) -> Complexes:
    """The power that each bus must generate."""
    phasors = v * np.exp(1j * angle)
    return np.asarray(phasors * np.conj(y @ phasors) + demand[0] + v * (demand[1] + v * demand[2]))


@dataclass(frozen=True)
class Balance:
    """The equations S(V) + demand(|V|) - supply - j shares q = 0 at the `live` buses.

    The unknowns are the `angles` and `magnitudes` of some buses, and q: one reactive power for
    each bus whose voltage is held, shared among the buses that hold it.
    """

    y: Sparse
    demand: Complexes
    """Three rows: the demand at 1 pu that is constant power, current and impedance."""
    supply: Complexes
    shares: Sparse
    live: Ints
    angles: Ints
    magnitudes: Ints

    def mismatch(self, v: Floats, angle: Floats, q: Floats) -> Floats:
        power = needed_power(self.y, self.demand, v, angle) - self.supply - 1j * (self.shares @ q)
        return np.append(power.real[self.angles], power.imag[self.live])

    def jacobian(self, v: Floats, angle: Floats) -> Sparse:
        # With S = V conj(Y V), dS = diag(conj(I)) dV + diag(V) conj(Y dV), where dV is
        # j V d(angle) for the angles and V / |V| d|V| for the magnitudes.
        diagonal = sparse.diags_array
        phasors = v * np.exp(1j * angle)
        own = phasors * np.conj(self.y @ phasors)
        mutual = diagonal(phasors) @ (self.y @ diagonal(phasors)).conj()
        by_angle = 1j * (diagonal(own) - mutual)
        slope = self.demand[1] + 2 * v * self.demand[2]
        by_magnitude = diagonal(own / v + slope) + mutual @ diagonal(1 / v)
        parts = [by_angle[:, self.angles], by_magnitude[:, self.magnitudes], -1j * self.shares]
        whole = sparse.hstack(parts, format="csr")
        return sparse.vstack([whole.real[self.angles], whole.imag[self.live]], format="csc")


def solve(balance: Balance, v: Floats, angle: Floats, q: Floats) -> int:
    """Move v, angle and q towards a solution, halving a step that overshoots. Counts the steps."""
    cuts = np.cumsum([len(balance.angles), len(balance.magnitudes)])
    mismatch = balance.mismatch(v, angle, q)
    for iteration in range(40):
        error = np.linalg.norm(mismatch)
        try:
            steps = np.split(splu(balance.jacobian(v, angle)).solve(mismatch), cuts)
        except RuntimeError:
            return iteration
        length = 1 / max(1.0, abs(steps[1]).max(initial=0) / 0.25)
        for _ in range(1 if error < TOLERANCE else 8):
            trial = v.copy(), angle.copy(), q - length * steps[2]
            trial[1][balance.angles] -= length * steps[0]
            trial[0][balance.magnitudes] -= length * steps[1]
            mismatch = balance.mismatch(*trial)
            if np.linalg.norm(mismatch) < error and trial[0].min() > 0:
                break
            length /= 2
        else:
            return iteration
        v[:], angle[:], q[:] = trial
        if error < 100 * TOLERANCE:
            break
    return iteration + 1
