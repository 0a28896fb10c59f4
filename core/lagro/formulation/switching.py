"""From a problem that the reformulations are done with to its switched form."""

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.formulation.algebra import Affine, Builder, chosen, diagonal, picking, widened
from lagro.formulation.form import Form, Switches, Units
from lagro.formulation.intervals import entry_rows, row_maxima
from lagro.formulation.projected import Load, ProjectedSet, worth_hiding
from lagro.formulation.real_scenarios import Polytope, ScenarioList
from lagro.formulation.recognition import NONE, Halves, ScenarioRows, recognise
from lagro.formulation.scenarios import ScenarioSet
from lagro.formulation.terms import Terms
from lagro.problem import OBJECTIVE, Problem, Products, Stage
from lagro.program import Columns, Rows
from lagro.tolerances import TIGHT_TOLERANCE


def switched_form(problem: Problem, load: Load | None = None) -> Form:
    """The form of a problem whose uncertain variables are listed, binary, or real in [0, 1].

    Auxiliaries beside binary parameters may be of any kind, given a solver to `load` programs.
    """
    variables, constraints = problem.variables, problem.constraints
    first, uncertain, recourse = (variables.of(stage) for stage in Stage)
    lower = (
        np.where(variables.integer, np.ceil(variables.lower - TIGHT_TOLERANCE), variables.lower)
        + 0.0
    )
    upper = np.where(
        variables.integer, np.floor(variables.upper + TIGHT_TOLERANCE), variables.upper
    )
    columns = Columns(problem.cost, lower, upper, variables.integer)
    in_set = problem.binds_adversary
    in_plan = ~in_set & ~problem.rows_with(variables.stage != Stage.FIRST)
    hidden = worth_hiding(problem) & (load is not None)
    in_use = in_set & (np.isfinite(constraints.lower) | np.isfinite(constraints.upper))
    uncertainty = _scenario_set(problem, in_use, chosen(columns, uncertain), hidden, load)
    uncertain = uncertain[~hidden]
    decisions = np.concatenate([first, recourse])
    model, cost_terms = _scenario_rows(problem, ~in_set & ~in_plan, decisions, uncertain)
    real = _real_parameters(~variables.integer[uncertain], model)
    is_recourse = np.append(variables.stage[decisions] == Stage.RECOURSE, False)
    box = np.append(lower[decisions], 1), np.append(upper[decisions], 1)
    model, halves = recognise(model, *box, is_recourse, real)

    writer = _Writer(chosen(columns, decisions), halves)
    left = model.rows.matrix[:, :-1] @ writer.decisions + writer.slacks(model, is_recourse)
    groups = [model.products, cost_terms]
    switched = [_some(group, ~real[group.parameter]) for group in groups]
    terms = writer.products(switched, [len(model.condition), 1])
    writer.builder.require(left + terms[0], model.rows.lower, model.rows.upper)
    sense = -1.0 if problem.maximise else 1.0
    program = writer.builder.program(
        (problem.cost[decisions] @ writer.decisions + terms[1]) * sense
    )

    x, y = np.split(np.arange(writer.builder.width), [len(first)])
    back = widened(writer.decisions.matrix, writer.builder.width)[len(x) :][:, y]
    column, literal, level = np.hstack(writer.switches)
    twin = np.full(len(y), -1)
    one, other = np.hstack(writer.twins) - len(x)
    twin[one], twin[other] = other, one

    in_rows, in_cost = (_some(group, real[group.parameter]) for group in groups)
    # The rows that tie the shares of a product together were written first.
    in_rows = evolve(in_rows, row=in_rows.row + len(program.rows.lower) - len(model.condition))
    real_scenarios = isinstance(uncertainty, Polytope | ScenarioList)
    return Form(
        plan=chosen(program.columns, x),
        plan_rows=_rows_on(problem, in_plan, Stage.FIRST),
        uncertainty=uncertainty,
        response=chosen(program.columns, y),
        rows=Rows(program.rows.matrix[:, y], program.rows.lower, program.rows.upper),
        technology=program.rows.matrix[:, x],
        upper_slope=sparse.csr_array((len(y), len(x))),
        switches=Switches(column - len(x), literal // 2, literal % 2, level.astype(np.float64)),
        twin=twin,
        constant=sense * problem.constant,
        units=Units(sense, diagonal(len(x)), diagonal(len(x)), back),
        terms=writer.terms(in_rows, in_cost, sense, program.rows) if real_scenarios else None,
    )


def _rows_on(problem: Problem, which: Mask, stage: Stage) -> Rows:
    rows = problem.constraints
    part = rows.matrix[which][:, problem.variables.of(stage)]
    return Rows(part, rows.lower[which], rows.upper[which])


def _real_parameters(continuous: Mask, model: ScenarioRows) -> Mask:
    """Those that act through terms: the continuous, and beside them any in the cost alone."""
    in_rows = np.concatenate([model.products.parameter, model.condition // 2])
    return continuous | (continuous.any() & ~np.isin(np.arange(len(continuous)), in_rows))


def _scenario_set(
    problem: Problem, which: Mask, columns: Columns, hidden: Mask, load: Load | None
) -> ScenarioSet:
    """A row of binaries gets a least coefficient of 1, so that tolerances cannot blur one.

    A row with a continuous parameter gets a largest continuous coefficient of 1.
    """
    if problem.scenarios is not None:
        return ScenarioList.of(problem.scenarios)
    rows, continuous = _rows_on(problem, which, Stage.UNCERTAIN), ~columns.integer & ~hidden
    matrix, size = rows.matrix, np.abs(rows.matrix.data)
    unit = row_maxima(matrix, size * continuous[matrix.indices])
    unit = np.where(unit > 0, unit, -row_maxima(matrix, -size, -np.inf))
    unit[np.isinf(unit)] = 1  # a row that has lost its terms
    entries = (matrix.data / unit[entry_rows(matrix)], matrix.indices, matrix.indptr)
    rows = Rows(sparse.csr_array(entries, matrix.shape), rows.lower / unit, rows.upper / unit)
    if load and hidden.any():
        return ProjectedSet.of(rows, columns, hidden, load)
    if continuous.any():
        return Polytope(rows, columns.lower, columns.upper, continuous=continuous)
    return ScenarioSet(rows, columns.lower, columns.upper)


def _some(terms: Products, which: Mask) -> Products:
    return Products(
        row=terms.row[which],
        parameter=terms.parameter[which],
        variable=terms.variable[which],
        coefficient=terms.coefficient[which],
    )


def _scenario_rows(
    problem: Problem, keep: Mask, decisions: Indices, uncertain: Indices
) -> tuple[ScenarioRows, Products]:
    """The scenario rows, and the objective's terms in the parameters."""
    constraints, products, conditions = problem.constraints, problem.products, problem.conditions
    position = np.zeros(len(problem.cost), dtype=np.intp)
    position[decisions], position[uncertain] = np.arange(len(decisions)), np.arange(len(uncertain))
    width = len(decisions) + 1

    def terms(rows: Matrix, row: Indices, which: Mask) -> Products:
        alone = rows[:, uncertain].tocoo()
        term = position[products.parameter[which]] * width + position[products.variable[which]]
        entries = (
            np.concatenate([alone.data, products.coefficient[which]]),
            (
                np.concatenate([alone.row, row]),
                np.concatenate([alone.col.astype(np.intp) * width + width - 1, term]),
            ),
        )
        summed = matrix(sparse.coo_array(entries, (rows.shape[0], len(uncertain) * width))).tocoo()
        parameter, variable = np.divmod(summed.col, width)
        return Products(
            row=summed.row, parameter=parameter, variable=variable, coefficient=summed.data
        )

    rows, renumbered = constraints.matrix[keep], np.cumsum(keep) - 1
    in_cost = products.row == OBJECTIVE
    condition = np.full(rows.shape[0], NONE)
    condition[renumbered[conditions.row]] = 2 * position[conditions.parameter] + conditions.value
    model = ScenarioRows(
        Rows(widened(rows[:, decisions], width), constraints.lower[keep], constraints.upper[keep]),
        terms(rows, renumbered[products.row[~in_cost]], ~in_cost),
        condition,
    )
    cost = sparse.csr_array(problem.cost[None])
    return model, terms(cost, np.zeros(in_cost.sum(), dtype=np.intp), in_cost)


class _Writer:
    """Writes the form's columns, and notes their switches."""

    def __init__(self, columns: Columns, halves: Halves) -> None:
        self.builder = Builder()
        self.switches: list[Indices] = []
        self.twins: list[Indices] = []
        self._columns = columns
        # A switched variable that can be negative is split: y = y⁺ − y⁻.
        size = len(columns.lower)
        split = np.flatnonzero(np.isin(np.arange(size), halves.variable) & (columns.lower < 0))
        lower = columns.lower.copy()
        lower[split] = 0
        positive = self.builder.columns(size, lower, columns.upper, columns.integer)
        negative = self.builder.columns(
            len(split), 0, -columns.lower[split], columns.integer[split]
        )
        self.decisions = positive - picking(split, size).T @ negative
        up = halves.sign > 0
        down = ~up & np.isin(halves.variable, split)
        self._switch(positive[halves.variable[up]], halves.literal[up])
        self._switch(negative[np.searchsorted(split, halves.variable[down])], halves.literal[down])

    def _switch(self, columns: Affine, literal: Indices, level: int = 0) -> Affine:
        column = columns.matrix.indices.astype(np.intp)
        self.switches.append(np.stack([column, literal, np.full(len(column), level)]))
        return columns

    def _switched(self, literal: Indices, upper: ArrayLike = np.inf) -> Affine:
        return self._switch(self.builder.columns(len(literal), 0, upper), literal)

    def slacks(self, model: ScenarioRows, is_recourse: Mask) -> Affine:
        """A slack on each side of a conditional row, off while the condition is true."""
        rows = model.rows.matrix
        size: Vector = row_maxima(rows, np.abs(rows.data) * is_recourse[rows.indices])
        size[size == 0] = 1
        total = Affine.fixed(np.zeros(len(size)))
        for side, sign in ((model.rows.lower, 1), (model.rows.upper, -1)):
            which = np.flatnonzero((model.condition != NONE) & np.isfinite(side))
            slack = self._switched(model.condition[which])
            total += picking(which, len(size), sign * size[which]).T @ slack
        return total

    def products(self, groups: list[Products], heights: list[int]) -> list[Affine]:
        """Each group's terms, summed by row."""
        width = len(self._columns.lower) + 1
        keys = [terms.variable + width * terms.parameter for terms in groups]
        distinct = np.unique(np.concatenate(keys))
        parameter, variable = np.divmod(distinct, width)
        alone = variable == width - 1
        values = picking(np.flatnonzero(alone), len(distinct)).T @ self._copies(parameter[alone])
        shares = self._shares(parameter[~alone], variable[~alone])
        values += picking(np.flatnonzero(~alone), len(distinct)).T @ shares
        return [
            sparse.csr_array(
                (terms.coefficient, (terms.row, np.searchsorted(distinct, key))),
                (height, len(distinct)),
            )
            @ values
            for terms, key, height in zip(groups, keys, heights, strict=True)
        ]

    def terms(self, in_rows: Products, in_cost: Products, sense: float, rows: Rows) -> Terms:
        """The terms of real parameters, over the form's columns."""
        height, width = rows.matrix.shape
        row = np.append(in_rows.row, in_cost.row + height)
        parameter = np.append(in_rows.parameter, in_cost.parameter)
        coefficient = np.append(in_rows.coefficient, sense * in_cost.coefficient)
        factors = sparse.block_diag([widened(self.decisions.matrix, width), [[1.0]]], format="csr")
        parts = factors[np.append(in_rows.variable, in_cost.variable)].tocoo()
        term, column = parts.row, parts.col.astype(np.intp)
        entries = coefficient[term] * parts.data
        return Terms(row[term], parameter[term], column, entries, (height + 1, width + 1))

    def _copies(self, parameter: Indices) -> Affine:
        return self._switch(self._switched(2 * parameter, upper=1), 2 * parameter + 1, level=1)

    def _shares(self, parameter: Indices, variable: Indices) -> Affine:
        """`ξ · v` as `w`, where `v = w + w̄`, `w` is off at `ξ = 0` and `w̄` at `ξ = 1`."""
        product = rest = Affine.fixed(np.zeros(len(variable)))
        for sign, bound in ((1, self._columns.upper), (-1, self._columns.lower)):
            which = np.flatnonzero(sign * bound[variable] > 0)
            at_one = self._switched(2 * parameter[which])
            at_zero = self._switched(2 * parameter[which] + 1)
            self.twins.append(np.stack([at_one.matrix.indices, at_zero.matrix.indices]))
            spread = picking(which, len(variable), sign).T
            product, rest = product + spread @ at_one, rest + spread @ at_zero
        self.builder.require(product + rest - self.decisions[variable], 0.0, 0.0)
        return product
