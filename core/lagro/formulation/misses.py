"""The one rule for what a proof may forgive. Provisional.

A response that misses a row by 1e-7 looks harmless. But if that row limits the seed of a stock
which doubles for thirty periods, the miss is a hundred units at the end. So a miss is forgiven in
two cases only:

1. It is a tiny share of the row's continuous terms *in this response*. The response is then exact
   for coefficients that differ by that share (Oettli and Prager 1964), and a chain of rows passes
   the share on without multiplying it. A side earns no share, since its terms may have cancelled.
2. It is a small amount, and the matrices show no chain that could make a real amount of it.

Any other miss is refined away, or the response counts for nothing.
"""

import numpy as np

from lagro.arrays import Mask, Matrix, Vector
from lagro.formulation.form import Form
from lagro.tolerances import (
    FEASIBLE,
    LEEWAY_SHARE,
    NOISE,
    REAL_AMOUNT,
    RESPONSE_SHARE,
    ROUNDING,
    SOLVER_TOLERANCE,
)


def is_harmless(form: Form, amount: float) -> bool:
    """Whether a miss of this amount may be forgiven in any row, whatever its terms."""
    return amount * form.chain_gain <= REAL_AMOUNT


def allowed_miss(form: Form, terms: Vector, leeway: Vector | float = 0.0) -> Vector:
    """By how much rows may be missed whose continuous terms come to `terms` in size.

    `leeway` is the error in each side. It counts only as far as it too is a small share of `terms`.
    """
    share = np.minimum(_share(form) * terms + leeway, LEEWAY_SHARE * terms)
    allowed: Vector = np.minimum(share, FEASIBLE + ROUNDING * terms) + _noise(form)
    return allowed


def leeway_of(form: Form, continuous: Vector, whole: Vector) -> Vector:
    """The error in sides that hold continuous terms, and whole ones, of these sizes."""
    share = ROUNDING if form.has_long_chain else RESPONSE_SHARE
    leeway: Vector = np.minimum(share * continuous, FEASIBLE)
    return leeway + ROUNDING * (continuous + whole)


def without_residue(lower: Vector | float, leeway: Vector | float) -> Vector:
    """Lower sides, with 0 for each that is above 0 by no more than its error."""
    return np.where((lower > 0) & (lower <= leeway), 0.0, lower)


def _share(form: Form) -> float:
    """Where the response's own terms cancel, a chain multiplies even a share. So it shrinks."""
    return min(max(LEEWAY_SHARE / form.chain_gain, ROUNDING), RESPONSE_SHARE)


def _noise(form: Form) -> float:
    return 0.0 if form.has_long_chain else NOISE


class Misses:
    """Holds responses to the rule. Each method takes one response, or several as rows."""

    def __init__(self, form: Form, matrix: Matrix, integer: Mask) -> None:
        self._form, self._matrix, self._integer = form, matrix, integer
        self._sizes = abs(matrix)

    def allowed(self, values: Vector, leeway: Vector | float = 0.0) -> Vector:
        """By how much a response may miss each row."""
        terms = _times(self._sizes, np.abs(values) * ~self._integer)
        return allowed_miss(self._form, terms, leeway)

    def missed(
        self, values: Vector, lower: Vector, upper: Vector | float, leeway: Vector | float = 0.0
    ) -> Vector:
        """The miss in each row that is missed by too much, and 0 in the others."""
        activity = _times(self._matrix, values * ~self._integer)
        if self._integer.any():  # their terms are exact, so they count as a part of the sides
            whole = values * self._integer
            lower, upper = (side - _times(self._matrix, whole) for side in (lower, upper))
            leeway = leeway + ROUNDING * _times(self._sizes, np.abs(whole))
        if np.maximum(lower - activity, activity - upper).max(initial=0) <= _noise(self._form):
            return np.zeros_like(activity)
        lower, upper = without_residue(lower, leeway), -without_residue(-upper, leeway)
        miss = np.maximum(lower - activity, activity - upper)
        return np.where(miss > self.allowed(values, leeway), miss, 0.0)

    def mended(
        self, values: Vector, bounds: Vector, sides: Vector, leeway: Vector | float = 0.0
    ) -> tuple[Vector, float]:
        """A solver's response within its bounds, and its largest miss that is not forgiven.

        Often the only fault is in entries that should have been 0, and then they are.
        """
        values = np.minimum(np.maximum(values, bounds[0]), bounds[1])
        miss = float(self.missed(values, sides[0], sides[1], leeway).max(initial=0))
        for dust in (SOLVER_TOLERANCE, NOISE) if miss else ():
            cleaned = np.clip(np.where(np.abs(values) <= dust, 0.0, values), bounds[0], bounds[1])
            if not self.missed(cleaned, sides[0], sides[1], leeway).any():
                return cleaned, 0.0
        return values, miss


def _times(matrix: Matrix, values: Vector) -> Vector:
    product: Vector = (matrix @ values.T).T
    return product
