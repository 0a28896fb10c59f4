"""Covers a long list of scenarios by repairing a few central responses.

Write the recourse as `A v = b` within bounds, and take a point `v°` far inside those bounds. With a
diagonal `D ≥ 0`, every `v° + P t` meets the equations, where `P = I − D Aᵀ (A D Aᵀ)⁻¹ A`. For a few
more flips, choose `t` on their own columns so that the pinned ones reach their values, and the
freed ones keep the move short. That is a tiny linear system, solved for many scenarios at once. A
point that is within its bounds is a response, and proves its scenario.

The flip that is most frequent among the rest gets a centre of its own, and LPs do what is left.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from lagro.algorithms.claim import Claim, Proof, Steps
from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import scaled_rows
from lagro_oracles.centre import Centre, Equations, centre
from lagro_oracles.listing import Listed, solve_each

_WORTH_A_CENTRE = 30  # scenarios: a centre takes about as long as this many warm LPs
_WORTH_GOING_ON = 0.2  # the share of a sample that the first centre must cover
_LARGEST_SYSTEM = 24  # unknowns for one scenario
_MOST_ENTRIES = 20_000_000  # of the dense part of `P`
_BATCH = 512  # scenarios, so that their moves fit in the processor's cache
_BATCHES = 100  # between pauses
_RIDGE = 1e-14  # keeps a system regular when its flips cut off an island, or share a column
_SINGLE = 1e-5  # the share of a move that single precision may lose, with a wide margin
_SECONDS_AN_ENTRY = 5e-10
_SECONDS_A_CENTRE_ROW = 8e-5


def repair(claim: Claim, limit: int, worth: int = _WORTH_A_CENTRE) -> Proof:
    """Cover every scenario by a repair or an LP. Fewer than `worth` get no centre of their own.

    It gives up where a repair is not much cheaper than an LP, or the first centre covers little.
    """
    flips, equations = claim.fixed.flips, Equations(claim.fixed)
    small = equations.own.shape[1] * flips.budget <= _LARGEST_SYSTEM
    if not small or equations.own.size * len(equations.lower) > _MOST_ENTRIES:
        return None
    listed = flips.listed(limit)
    if listed is None or len(listed) < worth:
        return None
    none = listed[0, :0]
    if (first := centre(equations, none.astype(np.intp), claim.level, None)) is None:
        return None
    repairs, sample = _Repairs(equations, first, listed), listed[:: len(listed) // _BATCH + 1]
    if (yield from repairs.covered(sample, 1)).mean() < _WORTH_GOING_ON:
        return None
    left = listed[~(yield from repairs.covered(listed, claim.search.threads))]
    rest = yield from _recentred(claim, equations, none, left, first.values, worth)
    for scenarios in rest:
        yield from solve_each(claim, scenarios)
    solved = sum(map(len, rest))
    return f"repaired responses to {len(listed) - solved:,} scenarios, and LPs for {solved:,}"


def _recentred(
    claim: Claim, equations: Equations, made: Listed, more: Listed, start: Vector, worth: int
) -> Steps[list[Listed]]:
    """Of the scenarios `made + more`, those that centres with further flips leave uncovered."""
    size, rest = claim.fixed.flips.size, []
    counts = np.bincount(more.ravel(), minlength=size + 1)[:size]
    while more.shape[1] > 1 and counts[flip := counts.argmax()] >= worth:
        has = (more == flip).any(axis=1)
        within, more = more[has], more[~has]
        counts -= np.bincount(within.ravel(), minlength=size + 1)[:size]
        flipped, others = np.append(made, flip), within[within != flip].reshape(len(within), -1)
        if point := centre(equations, flipped, claim.level, start):
            repairs = _Repairs(equations, point, others)
            others = others[~(yield from repairs.covered(others, claim.search.threads))]
        else:
            claim.solve_flips(flipped)  # it may cost more than is claimed
        yield _SECONDS_A_CENTRE_ROW * len(equations.side)
        near = point.values if point else start
        rest += yield from _recentred(claim, equations, flipped, others, near, worth)
    return [*rest, np.hstack([np.tile(made, (len(more), 1)), more])]


class _Repairs:
    """The columns of `P` for the flips in a list, and what it takes to check a move along them."""

    def __init__(self, equations: Equations, point: Centre, listed: Listed) -> None:
        flips = np.flatnonzero(np.bincount(listed.ravel()))
        own, frees = equations.own[flips].ravel(), equations.frees[flips].ravel()
        self._place = np.zeros(equations.own.shape, dtype=np.intp)
        self._place[flips] = np.arange(len(own)).reshape(len(flips), -1)
        movable = np.flatnonzero(point.movable)
        acted_on, transposed = equations.transposed[own], equations.transposed[movable]
        matrix, weighted = transposed.T.tocsr(), scaled_rows(transposed, -point.weights[movable])
        entries = acted_on.toarray().T
        duals = point.normal.solve(entries)
        duals += point.normal.solve(entries + matrix @ (weighted @ duals))  # one step of refinement
        moves, reduced = weighted @ duals, acted_on @ duals

        # A pinned column reaches its target. A freed one has the reduced cost 0.
        pinning = (own[:, None] == own) - point.weights[own, None] * reduced
        self._system = np.where(frees[:, None], reduced, pinning)
        self._goal = np.where(frees, 0.0, equations.target[flips].ravel() - point.values[own])
        self._ridge = _RIDGE * np.where(frees, np.abs(self._system.diagonal()) + 1, 1)
        self._frees = frees
        self._range = equations.lower[own], equations.upper[own]
        # The share of the rows' tolerance that a unit of `t` uses, and one by which a pin misses.
        self._drift = (np.abs(entries + matrix @ moves) / point.allowed[:, None]).max(axis=0)
        self._pin_drift = (np.abs(entries) / point.allowed[:, None]).max(axis=0)

        # Each move as a share of the way to each finite bound. A last column is for ignoring.
        room = (np.stack([point.lower, point.upper]) - point.values)[:, movable]
        end, column = np.nonzero(np.isfinite(room))
        self._shares = np.zeros((len(own), len(column) + 1), dtype=np.float32)
        self._shares[:, :-1] = (moves[column] / room[end, column, None]).T
        self._largest_share = np.abs(self._shares).max(axis=1)
        position = np.full((2, len(point.values)), len(column))
        position[end, movable[column]] = np.arange(len(column))
        self._own_ends = position[:, own].T

    def covered(self, listed: Listed, threads: int) -> Steps[Mask]:
        """Which of the scenarios have a repair."""
        batches, results = np.split(listed, range(_BATCH, len(listed), _BATCH)), []
        for start in range(0, len(batches), _BATCHES):
            some = batches[start : start + _BATCHES]
            if threads > 1 and len(some) > 1:
                with ThreadPoolExecutor(threads) as pool:
                    results += pool.map(self._check, some)
            else:
                results += map(self._check, some)
            unknowns = sum(batch.size for batch in some) * self._place.shape[1]
            yield _SECONDS_AN_ENTRY * unknowns * self._shares.shape[1]
        return np.concatenate(results)

    def _check(self, listed: Listed) -> Mask:
        index: Indices = self._place[listed].reshape(len(listed), -1)
        count, order = index.shape
        system, goal, frees = (
            self._system[index[:, :, None], index[:, None, :]],
            self._goal[index],
            self._frees[index],
        )
        regular = system + self._ridge[index][:, None] * np.eye(order)
        try:
            t = np.linalg.solve(regular, goal[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return np.zeros(count, dtype=np.bool_)
        # Setting the pinned columns exactly adds to the residual, which stays in double precision.
        missed = np.where(frees, 0.0, np.abs(np.einsum("sij,sj->si", system, t) - goal))
        drift = (np.abs(t) * self._drift[index] + missed * self._pin_drift[index]).sum(axis=1)
        inside = ~frees | ((t >= self._range[0][index]) & (t <= self._range[1][index]))
        starts = np.arange(0, index.size + 1, order)
        chosen = (t.ravel().astype(np.float32), index.ravel(), starts)
        shares = sparse.csr_array(chosen, (count, len(self._shares))) @ self._shares
        shares[np.arange(count)[:, None], self._own_ends[index].reshape(count, -1)] = 0
        doubt = _SINGLE * (np.abs(t) * self._largest_share[index]).sum(axis=1)
        covered: Mask = (drift <= 1) & inside.all(axis=1) & (shares.max(axis=1) + doubt <= 1)
        return covered
