"""A search for bad scenarios that follows the response, where duals say little.

On a path or a tree, most duals are 0 although a failure would hurt. So try the parameters that
the present response leans on, one at a time.
"""

import numpy as np
from scipy import sparse

from lagro.arrays import Vector
from lagro.formulation.algebra import picking
from lagro.search import Outcome, Search
from lagro.tolerances import FEASIBLE

_TRIES = 4  # parameters, for each place in a scenario


class Swaps:
    """Climbs from a scenario by adding parameters, and then by swapping them."""

    def __init__(self, search: Search) -> None:
        self._search, form = search, search.form
        # As a parameter becomes 1, each of its switches moves a column, and a twin takes over.
        self._switches = switches = form.switches[form.switches.value == 1]
        width, twin = len(form.twin), form.twin[switches.column]
        moves = picking(switches.column, width) - picking(np.maximum(twin, 0), width, twin >= 0)
        changes = (moves @ form.rows.matrix.T).tocoo()
        keys = changes.col.astype(np.intp) * form.uncertainty.size + switches.parameter[changes.row]
        pairs, places = np.unique(keys, return_inverse=True)
        self._row, self._parameter = np.divmod(pairs, form.uncertainty.size)
        shape = len(pairs), len(switches)
        self._changes = sparse.csr_array((changes.data, (places, changes.row)), shape)

    def climb(self, plan: Vector, start: Vector, enough: float) -> Outcome:
        """Stop swapping when no swap gains, or the cost is more than `enough`."""
        search = self._search
        best = search.relax(plan, start)
        while (grown := self._grown(plan, best)) is not None:
            best = grown
        queue, misses = np.flatnonzero(best.scenario).tolist(), 0
        while misses < len(queue) and best.value <= enough:
            dropped, rest = queue.pop(0), best.scenario.copy()
            rest[dropped] = 0
            allowed = rest in search.form.uncertainty
            other = self._grown(plan, search.relax(plan, rest), dropped) if allowed else None
            if other is not None and other.value > best.value + search.precision(best.value):
                best, misses = other, 0
                queue.append(int((other.scenario - rest).argmax()))
            else:
                misses += 1
                queue.append(dropped)
        return best

    def _grown(self, plan: Vector, outcome: Outcome, banned: int = -1) -> Outcome | None:
        """The worst of the scenarios with one more parameter, among those most in use."""
        if outcome.response is None:
            return None
        use = self._use(plan, outcome.response) * (1 - outcome.scenario)
        found: list[Outcome] = []
        for parameter in np.argsort(-use, kind="stable")[: 4 * _TRIES]:
            if use[parameter] <= FEASIBLE or len(found) == _TRIES:
                break
            scenario = outcome.scenario.copy()
            scenario[parameter] = 1
            if parameter != banned and scenario in self._search.form.uncertainty:
                found.append(self._search.relax(plan, scenario))
        return max(found, key=lambda outcome: outcome.value, default=None)

    def _use(self, plan: Vector, response: Vector) -> Vector:
        """For each parameter, how far a response would miss its rows if the parameter became 1."""
        form, switches, row = self._search.form, self._switches, self._row
        after = (form.rows.matrix @ response + form.technology @ plan)[row]
        after += self._changes @ (switches.level - response[switches.column])
        missed = np.maximum(form.rows.lower[row] - after, after - form.rows.upper[row])
        use = np.bincount(self._parameter, np.maximum(missed, 0), form.uncertainty.size)
        return use.astype(np.float64)
