"""The lifted LP in a solver: its value on a piece of the program, and bounds on the rates."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Matrix, Vector
from lagro.formulation.algebra import picking, stacked
from lagro.program import Purpose, Rows
from lagro.tolerances import DUAL_BOUND_MARGIN, INTEGRAL
from lagro_toolkit.dual_program.bilinear import Bilinear
from lagro_toolkit.dual_program.lifting import Lifted
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.proved_lp import ProvedLp

_BELOW = 10  # precisions below the known cost, so that the known scenario is safely inside
_CAP = 1e4
"""Solvers are slow to confirm that an LP is unbounded, so each is capped at this many times a large
value. By convexity a cap that is not reached changes nothing, and reaching it proves no bound."""
_BUILDING = 2e-2, 2e-7  # seconds of Python to lift a program, and for each of its entries


@frozen(eq=False)
class Cut:
    """A new bound on a column, times the other side's factors."""

    column: int
    rows: Rows


@frozen(eq=False)
class Piece:
    """A box on `(u, v)`, with the cuts that led to it.

    Attributes:
        bound: A proved bound on the cost within the box.
        value: The solver's value of its LP, or until that is solved of the piece it came from.
        point: The solution that has this value.
    """

    lower: Vector
    upper: Vector
    cuts: tuple[Cut, ...] = ()
    bound: float = math.inf
    value: float = math.inf
    point: Vector | None = None

    def sides(self, column: int, at_most: float, at_least: float) -> tuple[Piece, Piece]:
        """The parts in which a column is at most one value, and at least another."""
        lower, upper = self.lower.copy(), self.upper.copy()
        upper[column], lower[column] = at_most, at_least
        return evolve(self, upper=upper, point=None), evolve(self, lower=lower, point=None)


class Relaxation:
    """The LP of one pattern.

    Attributes:
        whole: The piece that holds every scenario which is worse than the known one.
    """

    def __init__(self, claim: Claim, bilinear: Bilinear, pattern: Matrix, box: Vector) -> None:
        """`box` has a row of lower bounds on `v`, and one of upper bounds."""
        self._claim, self.bilinear, self._box = claim, bilinear, box
        self.lifted = lifted = Lifted(claim.search, bilinear, pattern, box)
        columns, rows = lifted.program.columns, lifted.program.rows
        claim.check(_BUILDING[0] + _BUILDING[1] * rows.matrix.nnz)
        self._gains, width = columns.cost, len(columns.cost)
        self._scale = math.sqrt(np.abs(self._gains).max(initial=1.0))
        # Rows that are free for now: `u v = v`, for where `u` is 1, and the objective.
        excess = picking(lifted.products, width) - picking(lifted.rates, width)
        added = stacked(
            [rows.matrix, excess, sparse.csr_array(self._gains[None] / self._scale)], width
        )
        free = np.full(len(lifted.products) + 1, np.inf)
        self._program = evolve(
            lifted.program,
            rows=Rows(added, np.append(rows.lower, -free), np.append(rows.upper, free)),
            purpose=Purpose.MASTER,
        )
        self._at_one = len(rows.lower) + np.arange(len(lifted.products))
        self._objective = added.shape[0] - 1
        self._own = np.arange(width - pattern.nnz)
        # A row on one integer becomes a bound, which branching needs to be whole.
        lower, upper = columns.lower[self._own], columns.upper[self._own]
        integer = np.flatnonzero(bilinear.scenarios.columns.integer)
        lower[integer] = np.ceil(lower[integer] - INTEGRAL)
        upper[integer] = np.floor(upper[integer] + INTEGRAL)
        self.whole = Piece(lower, upper)
        self._load()

    def _load(self) -> None:
        self._lp = ProvedLp(self._claim.search, self._program)
        self._cuts: dict[Cut, Indices] = {}

    def solved(self, piece: Piece, afresh: bool = False) -> Piece | None:
        """The piece with its LP's solution, or None if it is empty."""
        if afresh:
            self._load()
        self._restrict(piece)
        claim, lp, constant = self._claim, self._lp, self.bilinear.constant
        cap = _CAP * (abs(claim.known.value) + abs(constant) + 1)
        lp.set_sides(self._objective, -math.inf, cap / self._scale)
        wanted = claim.level - constant if piece.bound < math.inf else cap / 2
        highest = lp.highest(self._gains, wanted, afresh)
        if highest is None and piece.bound > constant + cap:  # all of it may lie above the cap
            lp.set_sides(self._objective, -math.inf, math.inf)
            highest = None if lp.highest(0 * self._gains) is None else math.inf
        if highest is None:
            return None
        value = math.inf if lp.values is None else float(self._gains @ lp.values)
        bound, value = (
            constant + each if each <= cap / 2 else math.inf for each in (highest, value)
        )
        return evolve(piece, bound=min(bound, piece.bound), value=value, point=lp.values)

    def duals_of(self, point: Vector) -> Vector:
        """The `v` of an LP's solution."""
        return point[len(self._own) - self._box.shape[1] : len(self._own)]

    def _restrict(self, piece: Piece) -> None:
        if self._lp.height > 2 * (self._objective + sum(len(cut.rows.lower) for cut in piece.cuts)):
            self._load()  # a model cannot delete the rows of other pieces
        lp, cuts, columns = self._lp, self._cuts, self._program.columns
        for cut in [cut for cut in cuts if cut not in piece.cuts]:
            lp.set_sides(cuts.pop(cut), -math.inf, math.inf)
        cuts.update({cut: lp.add_rows(cut.rows) for cut in piece.cuts if cut not in cuts})
        lp.set_bounds(self._own, piece.lower, piece.upper)
        parameter, products = self.bilinear.parameter, np.argsort(self.lifted.products)
        room = np.where(piece.lower[parameter] == 1, 0.0, np.inf)
        lp.set_sides(self._at_one, -room, room)
        at_zero, column = piece.upper[parameter[products]] == 0, self.lifted.products[products]
        lp.set_bounds(
            column, *np.where(at_zero, 0.0, [columns.lower[column], columns.upper[column]])
        )

    def halves(self, piece: Piece, column: int, value: float) -> list[Piece]:
        """The parts of a piece below and above a value of a continuous column."""
        cut, halves = self.lifted.cut(column, value), []
        for sign, half in zip((-1.0, 1.0), piece.sides(column, value, value), strict=True):
            corners, sides = self._corners(half, column)
            lower = np.append(-sign * cut.constant, sides)
            matrix = stacked([cut.matrix * sign, corners], len(self._gains))
            rows = Rows(matrix, lower, np.full(len(lower), np.inf))
            halves.append(evolve(half, cuts=(*piece.cuts, Cut(column, rows))))
        return halves

    def _corners(self, piece: Piece, column: int) -> tuple[Matrix, Vector]:
        """McCormick's rows `±(u − a)(v − b) ≥ 0`, for a column's products whose `u` is split."""
        u, v, box = self.bilinear.parameter, self.lifted.rates, np.array([piece.lower, piece.upper])
        own = np.flatnonzero(((u == column) | (v == column)) & (box[1, u] - box[0, u] < 1))
        grid = np.reshape(np.meshgrid(own, (0, 1), (0, 1)), (3, -1))
        product, one, other = grid[:, np.isfinite(box[grid[2], v[grid[0]]])]
        a, b, sign = box[one, u[product]], box[other, v[product]], np.where(one == other, 1, -1)
        terms = (self.lifted.products, sign), (u, -sign * b), (v, -sign * a)
        w, x, y = (picking(each[product], len(self._gains), entry) for each, entry in terms)
        return w + x + y, -sign * a * b

    def tightened(self) -> Vector:
        """The box, with each rate between its extremes where the objective reaches the known cost.

        A worse scenario stays in that part with its optimal duals, and an infeasible one with a
        whole ray of them.
        """
        claim, bilinear, lp, box = self._claim, self.bilinear, self._lp, self._box.copy()
        cutoff = claim.known.value - _BELOW * claim.search.precision(claim.known.value)
        self._restrict(self.whole)
        lp.set_sides(self._objective, (cutoff - bilinear.constant) / self._scale, math.inf)
        sides = bilinear.duals.rows.lower, bilinear.duals.rows.upper, *self._box
        cap = _CAP * np.abs(np.nan_to_num(np.concatenate(sides), posinf=0, neginf=0)).max(initial=1)
        first = len(self._own) - box.shape[1]
        reached = np.zeros(box.shape, np.bool_)  # by some solution, so that it cannot be tightened
        for end, sign in enumerate((-1, 1)):
            for rate in np.unique(bilinear.rate[bilinear.open_at < 0]):
                if reached[end, rate]:
                    continue
                gains = np.zeros(len(self._gains))
                gains[first + rate] = sign
                capped = box[:, rate].copy()
                capped[end] = sign * min(sign * capped[end], cap)
                lp.set_bounds(first + rate, *capped)
                bound = lp.highest(gains, cap / 2)
                if bound is not None and bound < cap / 2:
                    bound += DUAL_BOUND_MARGIN * (1 + abs(bound))
                    box[end, rate] = sign * min(bound, sign * box[end, rate])
                if lp.values is not None:
                    near = DUAL_BOUND_MARGIN * 2 * (1 + abs(point := self.duals_of(lp.values)))
                    reached |= abs(box - point) <= near
                lp.set_bounds(first + rate, *box[:, rate])
                claim.check()
        return box
