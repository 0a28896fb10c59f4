"""A two-stage robust problem as the user wrote it: immutable sparse matrices with names."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import converters, field, frozen
from numpy.typing import ArrayLike, NDArray

from lagro import _records, _summary
from lagro._records import INFINITE as INFINITE
from lagro._records import Conditions as Conditions
from lagro._records import Constraints as Constraints
from lagro._records import Products as Products
from lagro._records import Stage as Stage
from lagro._records import Triples as Triples
from lagro._records import Variables as Variables
from lagro.arrays import Indices, Mask, Vector, indices, mask, vector
from lagro.errors import InputError
from lagro.tolerances import FEASIBLE

OBJECTIVE = -1
"""The row of a product that belongs to the objective."""

Formula: TypeAlias = tuple[Mapping[str, float], ...]
"""The largest of some affine functions, as coefficients by name, with the constant under ""."""


@frozen(eq=False)
class Approximation:
    """How a linear objective stands for the user's curved one. Provisional.

    Attributes:
        error: No plan and response look better than they are, and none worse by more than this.
        refined: Makes the problem's error as small as it is asked to.
    """

    error: float
    refined: Callable[["Problem", float], "Problem"]


@frozen(eq=False, kw_only=True, repr=False)
class Problem:
    """Choose the first stage, let an adversary set the uncertain variables, then respond.

    A row on uncertain variables alone belongs to the uncertainty set `Ξ`, and one on first-stage
    variables alone to the plans `X`. Every other row must hold in every scenario.

    Attributes:
        cost: The objective's coefficient of each variable of any stage.
        constant: The objective's constant.
        uncertainty_set: Rows that bind the adversary although they hold first-stage variables.
        scenarios: If given, `Ξ` is these rows of values, a column for each uncertain variable.
        about: Plain JSON data that results carry along, for summaries and pictures.
        penalties: The recourse variables whose cost `Result.costs` reports as penalties.
        warnings: Sentences about the model that its author should read. Results carry them.
        nominal: The usual value of each uncertain variable that has one, such as a parameter's
            value in the model. That of any other is 0.
        auxiliary: The variables that a reader added, such as the share of a deviation that is used.
            Results hide them and users never give them. One of the plan or the scenario has a
            formula in the variables of its stage, for `completed`. Provisional.
        settled: `binds_adversary` for the first rows, whatever terms they have since lost.
            Provisional.
        whole_scenarios: Whether a scenario must hold every uncertain variable, even one that only
            describes the set. The core sets it for components that need that. Provisional.
        approximation: Given if the objective stands for one with squares. Provisional.
        reach: By uncertain variable, the range within which a reader's big-Ms and squares are the
            user's model. It holds `Ξ`, and a sample beyond it is refused. Provisional.
    """

    variables: Variables
    constraints: Constraints
    cost: Vector = field(converter=vector)
    constant: float = field(converter=float, default=0.0)
    maximise: bool = False
    products: Products = field(factory=Products)
    triples: Triples = field(factory=Triples)
    conditions: Conditions = field(factory=Conditions)
    uncertainty_set: Indices = field(converter=indices, default=())
    scenarios: Vector | None = field(converter=converters.optional(vector), default=None)
    about: Mapping[str, Any] = field(factory=dict)
    penalties: Indices = field(converter=indices, default=())
    warnings: tuple[str, ...] = field(converter=_records.texts, default=())
    nominal: Mapping[str, float] = field(factory=dict)
    auxiliary: Mapping[str, Formula] = field(factory=dict)
    settled: Mask = field(converter=mask, default=())
    whole_scenarios: bool = False
    approximation: Approximation | None = None
    reach: Mapping[str, tuple[float, float]] = field(factory=dict)

    def __attrs_post_init__(self) -> None:
        # In time linear in its size. Crossed bounds pass: they only make the problem infeasible.
        _check_shapes(self)
        _check_variables(self)
        _check_references(self)
        _check_triples(self)
        _check_numbers(self)

    def names(self, stage: Stage) -> list[str]:
        """The names of one stage's variables."""
        return [self.variables.names[index] for index in self.variables.of(stage)]

    def rows_with(self, variables: Mask) -> Mask:
        """Which rows hold one of these variables, in any term or as their condition."""
        products, triples, conditions = self.products, self.triples, self.conditions
        found = np.append(abs(self.constraints.matrix) @ variables > 0, False)  # and the objective
        for terms in (products, triples):
            found[terms.row[variables[terms.parameter] | variables[terms.variable]]] = True
        found[triples.row[variables[triples.decision]]] = True
        found[conditions.row[variables[conditions.parameter]]] = True
        return found[:-1]

    @cached_property
    def binds_adversary(self) -> Mask:
        """Which rows limit the scenarios. The planner must satisfy all others. Provisional."""
        uncertain = self.variables.stage == Stage.UNCERTAIN
        found = self.rows_with(uncertain)
        found[: len(self.settled)] = self.settled[: len(found)]
        found &= ~self.rows_with(~uncertain)
        found[self.uncertainty_set] = True
        return mask(found)

    def own_names(self, stage: Stage) -> list[str]:
        """The same, less the auxiliary ones. Provisional."""
        return [name for name in self.names(stage) if name not in self.auxiliary]

    def nominal_scenario(self) -> dict[str, float]:
        """The nominal value of each of the user's uncertain variables."""
        return {name: self.nominal.get(name, 0.0) for name in self.own_names(Stage.UNCERTAIN)}

    def completed(self, stage: Stage, own: ArrayLike) -> Vector:
        """All of a stage's values, from those of its `own_names`: one vector, or one in each row.

        An auxiliary variable follows its formula, within its bounds, and rounded up if it is an
        integer. Provisional.
        """
        given, columns = np.asarray(own, dtype=np.float64), self.variables.of(stage)
        values: dict[str, Any] = dict(zip(self.own_names(stage), given.T, strict=True))
        values[""] = np.ones(given.shape[:-1])
        table = np.empty((*given.shape[:-1], len(columns)))
        for place, (j, name) in enumerate(zip(columns, self.names(stage), strict=True)):
            if name not in values:
                pieces = self.auxiliary[name]
                value = np.max([sum(c * values[k] for k, c in f.items()) for f in pieces], axis=0)
                value = np.ceil(value - FEASIBLE) if self.variables.integer[j] else value
                values[name] = np.clip(value, self.variables.lower[j], self.variables.upper[j])
            table[..., place] = values[name] + 0.0
        return table

    def __repr__(self) -> str:
        return _summary.as_text(*_table(self), self.warnings)

    def _repr_html_(self) -> str:
        """The same table of components by stage, for notebooks."""
        return _summary.as_html(*_table(self), self.warnings)


def _table(problem: Problem) -> tuple[str, list[_summary.Line]]:
    variables, binds, lines = problem.variables, problem.binds_adversary, []
    own = np.array([name not in problem.auxiliary for name in variables.names], np.bool_)
    nominal = np.array([problem.nominal.get(name, np.nan) for name in variables.names])

    def values(j: list[int]) -> str:
        usual = None if np.isnan(nominal[j]).any() else nominal[j]
        return _summary.domain(variables.lower[j], variables.upper[j], variables.integer[j], usual)

    for stage, part in zip(Stage, ("first stage", "uncertain", "recourse"), strict=True):
        columns = np.flatnonzero(own & (variables.stage == stage)).tolist()
        lines += _summary.lines_of(part, variables.names, columns, values)
    later = problem.rows_with(variables.stage != Stage.FIRST)
    parts = {"limits plans": ~later, "limits scenarios": binds, "must always hold": later & ~binds}
    for part, rows in parts.items():
        lines += _summary.lines_of(part, problem.constraints.names, np.flatnonzero(rows).tolist())
    listed = "" if problem.scenarios is None else f" of {len(problem.scenarios):,} scenarios"
    return (
        f"Problem: {'maximise' if problem.maximise else 'minimise'} the worst case{listed}",
        lines,
    )


def _check_shapes(problem: Problem) -> None:
    variables, constraints = problem.variables, problem.constraints
    products, conditions = problem.products, problem.conditions
    columns, rows = len(variables.names), len(constraints.names)
    _require_shape("cost", problem.cost, (columns,))
    _require_shape("constraints.matrix", constraints.matrix, (rows, columns))
    for part, fields, length in (
        ("variables", ("stage", "lower", "upper", "integer"), columns),
        ("constraints", ("lower", "upper"), rows),
        ("products", ("row", "parameter", "variable", "coefficient"), products.row.size),
        ("triples", ("parameter", "decision", "variable", "coefficient"), problem.triples.row.size),
        ("conditions", ("row", "parameter", "value"), conditions.row.size),
    ):
        for name in fields:
            _require_shape(f"{part}.{name}", getattr(getattr(problem, part), name), (length,))
    if problem.scenarios is not None:
        if problem.scenarios.shape[:1] == (0,):
            raise InputError("The list of scenarios is empty.")
        shape = (len(np.atleast_2d(problem.scenarios)), len(variables.of(Stage.UNCERTAIN)))
        _require_shape("scenarios", problem.scenarios, shape)


def _require_shape(name: str, array: Any, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise InputError(f"`{name}` has the shape {array.shape}, but {shape} is needed.")


def _check_variables(problem: Problem) -> None:
    names, stage = problem.variables.names, problem.variables.stage
    for column, name in enumerate(names):
        if not isinstance(name, str) or not name:
            raise InputError(f"Variable {column} needs a name, not {name!r}.")
    if len(set(names)) < len(names):
        raise InputError(f"Several variables are named {Counter(names).most_common(1)[0][0]!r}.")
    for column in np.flatnonzero(~np.isin(stage, list(Stage)))[:1]:
        raise InputError(f"The variable {names[column]!r} has the unknown stage {stage[column]}.")


def _check_references(problem: Problem) -> None:
    variables, products, conditions = problem.variables, problem.products, problem.conditions
    columns, rows = len(variables.names), len(problem.constraints.names)
    triples = problem.triples
    for part, record in (("products", products), ("triples", triples)):
        _require_within(f"{part}.row", record.row, OBJECTIVE, rows)
        _require_within(f"{part}.parameter", record.parameter, 0, columns)
        _require_within(f"{part}.variable", record.variable, 0, columns)
    _require_within("triples.decision", triples.decision, 0, columns)
    _require_within("uncertainty_set", problem.uncertainty_set, 0, rows)
    _require_within("conditions.row", conditions.row, 0, rows)
    _require_within("conditions.parameter", conditions.parameter, 0, columns)
    _require_within("conditions.value", conditions.value, 0, 2)
    for kind, terms in (("product", products), ("product", triples), ("condition", conditions)):
        for term in np.flatnonzero(variables.stage[terms.parameter] != Stage.UNCERTAIN)[:1]:
            raise InputError(
                f"The parameter of a {kind} in {_place(problem, terms.row[term])} must be "
                f"uncertain, and {variables.names[terms.parameter[term]]!r} is not."
            )
    for row in np.flatnonzero(np.bincount(conditions.row) > 1)[:1]:
        raise InputError(f"There is more than one condition on {_place(problem, row)}.")


def _check_triples(problem: Problem) -> None:
    variables, triples = problem.variables, problem.triples
    binary = variables.integer & (variables.lower > -1) & (variables.upper < 2)
    binary |= (variables.lower == variables.upper) & np.isin(variables.lower, (0, 1))
    fits = (binary & (variables.stage == Stage.FIRST))[triples.decision]
    for term in np.flatnonzero(~fits | (variables.stage[triples.variable] == Stage.UNCERTAIN))[:1]:
        factors = (triples.parameter, triples.decision, triples.variable)
        product = " times ".join(repr(variables.names[factor[term]]) for factor in factors)
        raise InputError(
            f"The term {product} in {_place(problem, triples.row[term])} has three factors. They "
            "must be an uncertain variable, a binary first-stage variable, and any decision."
        )


def _require_within(name: str, values: Indices, start: int, stop: int) -> None:
    for term in np.flatnonzero((values < start) | (values >= stop))[:1]:
        raise InputError(f"`{name}[{term}]` is {values[term]}, outside {start} to {stop - 1}.")


def _check_numbers(problem: Problem) -> None:
    variables, constraints, products = problem.variables, problem.constraints, problem.products
    _check_sides("variable", variables.names, variables.lower, variables.upper)
    _check_sides("constraint", constraints.names, constraints.lower, constraints.upper)
    entries, columns = constraints.matrix.tocoo(), np.arange(len(variables.names))
    triples = problem.triples
    for rows, factors, values in (
        (entries.row, [entries.col], entries.data),
        (np.full(len(columns), OBJECTIVE), [columns], problem.cost),
        (products.row, [products.parameter, products.variable], products.coefficient),
        (triples.row, [triples.parameter, triples.decision, triples.variable], triples.coefficient),
    ):
        for term in _not_finite(values)[:1, 0]:
            product = " times ".join(repr(variables.names[factor[term]]) for factor in factors)
            place = _place(problem, rows[term])
            raise InputError(f"The coefficient of {product} in {place} is {_shown(values[term])}.")
    if not abs(problem.constant) < INFINITE:
        raise InputError(f"The constant of the objective is {_shown(problem.constant)}.")
    if problem.scenarios is not None:
        for number, column in _not_finite(problem.scenarios)[:1]:
            name = problem.names(Stage.UNCERTAIN)[column]
            raise InputError(f"scenarios[{number}] has no finite value for {name!r}.")


def _check_sides(kind: str, names: Sequence[str], lower: Vector, upper: Vector) -> None:
    for side, values, sign in (("lower", lower, 1), ("upper", upper, -1)):
        for index in np.flatnonzero(~(sign * values < np.inf))[:1]:
            value = _shown(values[index])
            raise InputError(f"The {side} bound of the {kind} {names[index]!r} is {value}.")


def _not_finite(values: Vector) -> NDArray[np.intp]:
    return np.argwhere(~(abs(values) < INFINITE))


def _shown(value: float) -> str:
    return "NaN" if np.isnan(value) else f"infinite ({value:g})"


def _place(problem: Problem, row: int) -> str:
    if row == OBJECTIVE:
        return "the objective"
    return f"the constraint {problem.constraints.names[row]!r}"
