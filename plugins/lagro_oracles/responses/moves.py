"""Moves from a centre that keep its equations, and so repair it for other scenarios.

With a diagonal `D ≥ 0`, every `v° + P t` meets `A v = b`, where `P = I − D Aᵀ (A D Aᵀ)⁻¹ A`. For a
few more flips, choose `t` on their own columns, so that the pinned ones reach their values and the
freed ones keep the move short. That is a tiny linear system. If the move crosses a bound, pin that
column there too, and try again. However `t` was found, the point is checked before it counts.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import scaled_rows
from lagro_oracles.responses.centre import Centre, Equations
from lagro_oracles.responses.listing import Listed
from lagro_toolkit.proofs.claim import Claim

_TRIES = 14  # for one scenario, each with one more pinned column
_BATCH = 512  # scenarios, so that their moves fit in the processor's cache
_CHUNK = 32 * _BATCH  # between pauses: enough that the later tries still fill a batch
_RIDGE = 1e-14  # keeps a system regular when its flips cut off an island, or share a column
_SINGLE = 1e-5  # the share of a move that single precision may lose, with a wide margin
_SECONDS_AN_ENTRY = 1e-9


class Moves:
    """The columns of `P` that a list of scenarios may need, and what it takes to check a move."""

    def __init__(self, equations: Equations, point: Centre, listed: Listed) -> None:
        movable = np.flatnonzero(point.weights)
        room = (np.stack([point.lower, point.upper]) - point.values)[:, movable]
        end, bounded = np.nonzero(np.isfinite(room))
        used = np.union1d(
            equations.own[np.flatnonzero(np.bincount(listed.ravel()))], movable[bounded]
        )
        self._own = np.searchsorted(used, equations.own)
        self._own_goal = equations.target - point.values[equations.own]
        self._frees = np.isin(used, equations.own[equations.frees]) & (point.weights[used] == 0)
        self._range = equations.lower[used], equations.upper[used]

        acted_on, transposed = equations.transposed[used], equations.transposed[movable]
        matrix, weighted = transposed.T.tocsr(), scaled_rows(transposed, -point.weights[movable])
        entries = acted_on.toarray().T
        duals = point.normal.solve(entries)
        duals += point.normal.solve(entries + matrix @ (weighted @ duals))  # one step of refinement
        moves, reduced = weighted @ duals, acted_on @ duals
        # A pinned column reaches its goal. A freed one has the reduced cost 0.
        self._system = np.where(self._frees, 1, -point.weights[used])[:, None] * reduced
        self._system[np.diag_indices(len(used))] += ~self._frees
        self._ridge = _RIDGE * (np.abs(self._system.diagonal()) + 1)
        # The share of the rows' tolerance that a unit of `t` uses, and one by which a pin misses.
        self._drift = (np.abs(entries + matrix @ moves) / point.allowed[:, None]).max(axis=0)
        self._pin_drift = (np.abs(entries) / point.allowed[:, None]).max(axis=0)

        # Each move as a share of the way to each finite bound. A last column is for ignoring.
        self._end_column, self._end_goal = (
            np.searchsorted(used, movable[bounded]),
            room[end, bounded],
        )
        self._shares = np.zeros((len(used), len(end) + 1), dtype=np.float32)
        self._shares[:, :-1] = (moves[bounded] / self._end_goal[:, None]).T
        self._largest_share = np.abs(self._shares).max(axis=1)
        self._ends = np.full((len(used), 2), len(end))
        self._ends[self._end_column, end] = np.arange(len(end))

    def covered(self, claim: Claim, listed: Listed) -> Mask:
        """Which of the scenarios have a repair."""
        threads = claim.search.threads
        chunks = np.split(listed, range(_CHUNK, len(listed), _CHUNK))
        results: list[Mask] = []
        for start in range(0, len(chunks), threads):
            some = chunks[start : start + threads]
            if len(some) > 1:
                with ThreadPoolExecutor(threads) as pool:
                    results += pool.map(self._repaired, some)
            else:
                results += map(self._repaired, some)
            unknowns = sum(chunk.size for chunk in some) * self._own.shape[1]
            claim.check(_SECONDS_AN_ENTRY * unknowns * self._shares.shape[1])
        return np.concatenate(results)

    def _repaired(self, listed: Listed) -> Mask:
        index: Indices = self._own[listed].reshape(len(listed), -1)
        goal: Vector = self._own_goal[listed].reshape(len(listed), -1)
        repaired, left = np.zeros(len(listed), dtype=np.bool_), np.arange(len(listed))
        for _ in range(_TRIES):
            batches = (slice(start, start + _BATCH) for start in range(0, len(index), _BATCH))
            try:
                moves = [self._move(index[batch], goal[batch]) for batch in batches]
            except np.linalg.LinAlgError:
                break
            sound, share, end = map(np.concatenate, zip(*moves, strict=True))
            repaired[left[sound & (share <= 1)]] = True
            again = (share > 1) & (end < len(self._end_goal))
            if not again.any():
                break
            index = np.column_stack([index[again], self._end_column[end[again]]])
            goal, left = np.column_stack([goal[again], self._end_goal[end[again]]]), left[again]
        return repaired

    def _move(self, index: Indices, goal: Vector) -> tuple[Mask, Vector, Indices]:
        """Whether each move keeps the equations, how far it goes towards a bound, and which."""
        (count, order), frees = index.shape, self._frees[index]
        system = self._system[index[:, :, None], index[:, None, :]]
        regular = system + self._ridge[index][:, None] * np.eye(order)
        t = np.linalg.solve(regular, goal[..., None])[..., 0]
        # Setting the pinned columns exactly adds to the residual, which stays in double precision.
        missed = np.where(frees, 0.0, np.abs(np.einsum("sij,sj->si", system, t) - goal))
        drift = (np.abs(t) * self._drift[index] + missed * self._pin_drift[index]).sum(axis=1)
        inside = ~frees | ((t >= self._range[0][index]) & (t <= self._range[1][index]))

        chosen = (t.ravel().astype(np.float32), index.ravel(), np.arange(0, index.size + 1, order))
        shares = sparse.csr_array(chosen, (count, len(self._shares))) @ self._shares
        shares[np.arange(count)[:, None], self._ends[index].reshape(count, -1)] = 0
        end = shares.argmax(axis=1)
        doubt = _SINGLE * (np.abs(t) * self._largest_share[index]).sum(axis=1)
        return (drift <= 1) & inside.all(axis=1), shares[np.arange(count), end] + doubt, end
