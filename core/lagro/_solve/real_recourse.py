"""The true recourse problem where a scenario is a real vector, singly and in batches."""

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro._plugins.calling import Dispatcher
from lagro._solve.recourse_solver import RecourseSolver
from lagro.arrays import Vector
from lagro.formulation.algebra import joined, new_columns, picking, widened
from lagro.formulation.form import Form
from lagro.formulation.misses import Misses
from lagro.formulation.recourse import Recourse
from lagro.program import Columns, Program, Request, Rows
from lagro.search import Outcome

_BATCH_SIZE = 1800  # rows or columns: quick to solve from cold, and within any free licence
_LEAST_BATCH = 8  # fewer scenarios are quicker one by one


class RealRecourseSolver:
    """`RecourseSolver` for a form with terms.

    A term that does not multiply the response is known before the solve, as the plan is. So it is
    passed as one more column of the plan, and the model stays warm. Other terms need a new model.
    """

    def __init__(self, form: Form, dispatcher: Dispatcher, relaxed: bool) -> None:
        assert form.terms is not None
        self._form, self._dispatcher, self._relaxed = form, dispatcher, relaxed
        self._known = known = form.terms[~form.on_response]
        self._others = evolve(form, terms=form.terms[form.on_response])
        self._changing = np.unique(form.terms.parameter[form.on_response])
        self._solver: tuple[bytes, RecourseSolver] | None = None
        self._table = picking(known.row, known.shape[0], known.coefficient).T.tocsr()

    def solve(
        self, plan: Vector, scenario: Vector, enough: float = -math.inf, fixed: Vector | None = None
    ) -> Outcome:
        """The best response, or any that costs at most `enough`, with the integers of `fixed`."""
        key = scenario[self._changing].tobytes()
        if self._solver is None or self._solver[0] != key:
            form = self._with_known_terms(self._others.at(scenario))
            self._solver = key, RecourseSolver(form, self._dispatcher, self._relaxed)
        factors = np.append(plan, 1)[np.minimum(self._known.column, len(plan))]
        longer = np.append(plan, factors * scenario[self._known.parameter])
        return self._solver[1].solve(longer, scenario, enough, fixed)

    def costs(self, plan: Vector, scenarios: Vector, enough: float) -> Iterator[float]:
        """The cost in each scenario. One that is at most `enough` or an earlier one is a bound."""
        size = _BATCH_SIZE // max(*self._form.rows.matrix.shape, 1)
        size = 1 if size < _LEAST_BATCH or self._form.integer_recourse else size
        waiting = np.split(scenarios, np.arange(size, len(scenarios), size))[::-1]
        while waiting:
            batch = waiting.pop()
            bounds = np.full(len(batch), math.inf)
            if len(batch) >= _LEAST_BATCH:
                if (found := self._bounds(plan, batch)) is None:
                    waiting += np.array_split(batch, 2)[::-1]
                    continue
                bounds = found
            for scenario, bound in zip(batch, bounds.tolist(), strict=True):
                value = bound if bound <= enough else self.solve(plan, scenario, enough).value
                enough = max(enough, value)
                yield value

    def _with_known_terms(self, form: Form) -> Form:
        added = new_columns(len(self._known.row), -np.inf, cost=self._table[[-1]].toarray()[0])
        plan = joined([form.plan, added])
        technology = sparse.hstack([form.technology, self._table[:-1]], format="csr")
        slope = widened(form.upper_slope, len(plan.cost))
        return evolve(form, plan=plan, technology=technology, upper_slope=slope)

    def _bounds(self, plan: Vector, scenarios: Vector) -> Vector | None:
        """The cost of a response to each scenario, by one LP; None if that has no optimum.

        It is infinite where the response misses a row by more than is forgiven.
        """
        program, constants = _side_by_side(self._form, plan, scenarios)
        values = self._dispatcher.load(program).solve(Request()).values
        if values is None:
            return None
        columns, rows, count = program.columns, program.rows, len(scenarios)
        values = np.clip(values, columns.lower, columns.upper)
        missed = Misses(self._form, rows.matrix, columns.integer).missed(
            values, rows.lower, rows.upper
        )
        costs = constants + (columns.cost * values).reshape(count, -1).sum(axis=1)
        return np.where(missed.reshape(count, -1).any(axis=1), math.inf, costs)


def _side_by_side(form: Form, plan: Vector, scenarios: Vector) -> tuple[Program, Vector]:
    """The recourse in each scenario as the blocks of one program, and the cost outside each."""
    assert form.terms is not None
    recourse, count, (height, width) = (
        Recourse.at(form, plan),
        len(scenarios),
        form.rows.matrix.shape,
    )
    lower, upper = (
        np.tile(b, (count, 1)) for b in (recourse.columns.lower, recourse.columns.upper)
    )
    block, active = np.nonzero(scenarios[:, form.switches.parameter] == form.switches.value)
    held = form.switches[active]
    lower[block, held.column] = upper[block, held.column] = held.level

    known = form.terms.slopes(plan, np.zeros(width), scenarios.shape[1])
    shifts = (known @ scenarios.T).T
    # Each block's rows and then its costs, with the terms that multiply the response.
    terms, nominal = form.terms[form.on_response], recourse.within(0.0).rows.matrix.tocoo()
    entries = [np.tile(nominal.data, (count, 1)), scenarios[:, terms.parameter] * terms.coefficient]
    first = np.arange(count)[:, None]
    row = first * (height + 1) + np.append(nominal.row, terms.row)
    column = first * width + np.append(nominal.col, terms.column - len(plan))
    shape = count * (height + 1), count * width
    table = sparse.csr_array((np.hstack(entries).ravel(), (row.ravel(), column.ravel())), shape)
    table.eliminate_zeros()
    is_cost = np.arange(shape[0]) % (height + 1) == height
    sides = ((side - shifts[:, :-1]).ravel() for side in (recourse.rows.lower, recourse.rows.upper))
    continuous = np.zeros(shape[1], dtype=np.bool_)
    columns = Columns(table[is_cost].sum(axis=0), lower.ravel(), upper.ravel(), continuous)
    return Program(columns, Rows(table[~is_cost], *sides)), recourse.constant + shifts[:, -1]
