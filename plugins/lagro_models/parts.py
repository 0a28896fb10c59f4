"""A problem under construction, whichever library it is read from."""

from array import array
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.errors import InputError, unknown_name
from lagro.problem import (
    OBJECTIVE,
    Conditions,
    Constraints,
    Problem,
    Products,
    Stage,
    Triples,
    Variables,
)
from lagro.result import Result

LINEAR = (
    "A term must be linear, or an uncertain variable times another variable, or an uncertain "
    "variable times a binary first-stage variable times a decision."
)
POLYTOPE = (
    "An uncertainty set must be a polytope, and not an ellipsoid or another curved set. Write an "
    "absolute value as the sum of two variables, up and down. Linear constraints around a curved "
    "set make it larger, and the plan more cautious."
)
REWRITE = "Rewrite it as linear constraints, with binaries if need be."
_ZERO = "(zero)"

Scenarios: TypeAlias = Sequence[Mapping[str, float]]


class ProblemParts:
    """Collects variables, rows and terms, in time and memory linear in their number."""

    def __init__(self) -> None:
        self.maximise = False
        self.constant = 0.0
        self.names: list[str] = []
        self.stage: list[Stage] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.warnings: list[str] = []
        self._zero: int | None = None
        self._in_set: set[int] = set()
        self._rows: list[tuple[str, float, float]] = []
        self._entry_rows, self._entry_columns, self._entries = array("i"), array("i"), array("d")
        self._products: list[tuple[int, int, int, float]] = []
        self._triples: list[tuple[int, int, int, int, float]] = []
        self._conditions: list[tuple[int, int, int]] = []

    @property
    def height(self) -> int:
        return len(self._rows)

    def add_variable(
        self, name: str, stage: Stage, lower: float, upper: float, integer: bool
    ) -> int:
        self.names.append(name)
        self.stage.append(stage)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.names) - 1

    def add_row(self, name: str, lower: float, upper: float, in_set: bool = False) -> int:
        """With `in_set`, the row binds the adversary even if it has first-stage variables."""
        if in_set:
            self._in_set.add(len(self._rows))
        self._rows.append((name, lower, upper))
        return len(self._rows) - 1

    def add_terms(self, row: int, columns: Sequence[int], coefficients: Iterable[float]) -> None:
        """Add linear terms to a row, or to `OBJECTIVE`. Repeats add up."""
        self._entry_rows.extend([row] * len(columns))
        self._entry_columns.extend(columns)
        self._entries.extend(coefficients)

    def add_matrix(self, matrix: Any, first_row: int = 0, columns: Indices | None = None) -> None:
        """Add the terms of a sparse matrix, whose columns go to the first ones or to `columns`."""
        entries = matrix.tocoo()
        places = entries.col if columns is None else columns[entries.col]
        self._entry_rows.frombytes((first_row + entries.row).astype(np.intc).tobytes())
        self._entry_columns.frombytes(places.astype(np.intc).tobytes())
        self._entries.frombytes(entries.data.astype(np.float64).tobytes())

    def add_product(self, row: int, factors: Sequence[int], coefficient: float) -> None:
        """Add a product of one or more variables, or refuse it if a `Problem` cannot hold it."""
        if coefficient == 0:
            return
        if len(factors) > 2:  # a binary is its own square
            factors = [
                j for k, j in enumerate(factors) if j not in factors[:k] or not self._binary(j)
            ]
        uncertain = [j for j in factors if self.stage[j] == Stage.UNCERTAIN]
        decisions = [j for j in factors if self.stage[j] != Stage.UNCERTAIN]
        guards = [j for j in decisions if self.stage[j] == Stage.FIRST and self._binary(j)]
        fixed = [j for j in decisions if self.lower[j] == self.upper[j]]
        if len(factors) == 1:
            self.add_terms(row, factors, [coefficient])
        elif len(factors) == 2 and uncertain:
            parameter, variable = uncertain + decisions
            self._products.append((row, parameter, variable, coefficient))
        elif fixed:
            self.add_product(row, _without(factors, fixed[0]), coefficient * self.lower[fixed[0]])
            # The row must keep a decision, or it might pass for one of Ξ.
            if self.lower[fixed[0]] == 0:
                self.add_terms(row, fixed[:1], [1])
            elif decisions == fixed[:1] and row != OBJECTIVE:
                self.keep_out_of_set(row)
        elif len(factors) == 3 and len(uncertain) == 1 and guards:
            (variable,) = _without(decisions, guards[0])
            self._triples.append((row, uncertain[0], guards[0], variable, coefficient))
        else:
            place = (
                "The objective" if row == OBJECTIVE else f"The constraint {self._rows[row][0]!r}"
            )
            *most, last = (repr(self.names[j]) for j in factors)
            kind = "two decisions," if len(factors) == 2 else "in one nonlinear term"
            raise InputError(f"{place} multiplies {kind} {', '.join(most)} and {last}. {LINEAR}")

    def _binary(self, column: int) -> bool:
        return self.integer[column] and self.lower[column] > -1 and self.upper[column] < 2

    def keep_out_of_set(self, row: int) -> None:
        """Make a row hold in every scenario, though it has uncertain variables alone."""
        if row in self._in_set:
            return
        if self._zero is None:
            self._zero = self.add_variable(_ZERO, Stage.RECOURSE, 0, 0, False)
        self.add_terms(row, [self._zero], [1])

    def add_condition(self, row: int, parameter: int, value: int) -> None:
        self._conditions.append((row, parameter, value))

    def problem(self, scenarios: Scenarios | None = None) -> Problem:
        """The problem so far. With `scenarios`, a fixed uncertain value is only their default."""
        least, most, listed = np.array(self.lower), np.array(self.upper), None
        if scenarios is not None:
            uncertain = np.flatnonzero(np.array(self.stage) == Stage.UNCERTAIN)
            fixed = uncertain[(least[uncertain] == most[uncertain]) | np.isnan(least[uncertain])]
            defaults = {self.names[j]: 0.0 for j in uncertain}
            listed = _listed(scenarios, defaults | {self.names[j]: least[j] for j in fixed})
            least[fixed], most[fixed] = -np.inf, np.inf
        height = len(self._rows) + 1  # the costs are the last row
        places = (np.asarray(self._entry_rows) % height, np.array(self._entry_columns))
        table = sparse.csr_array((np.array(self._entries), places), shape=(height, len(self.names)))
        names, lower, upper = _transposed(self._rows, 3)
        row, parameter, variable, coefficient = _transposed(self._products, 4)
        products = Products(
            row=row, parameter=parameter, variable=variable, coefficient=coefficient
        )
        row, parameter, decision, variable, coefficient = _transposed(self._triples, 5)
        triples = Triples(
            row=row,
            parameter=parameter,
            decision=decision,
            variable=variable,
            coefficient=coefficient,
        )
        row, parameter, value = _transposed(self._conditions, 3)
        return Problem(
            variables=Variables(
                names=self.names,
                stage=self.stage,
                lower=least,
                upper=most,
                integer=self.integer,
            ),
            constraints=Constraints(names=names, matrix=table[:-1], lower=lower, upper=upper),
            cost=table[[-1]].toarray().ravel(),
            constant=self.constant,
            maximise=self.maximise,
            products=products,
            conditions=Conditions(row=row, parameter=parameter, value=value),
            triples=triples,
            scenarios=listed,
            uncertainty_set=sorted(self._in_set),
            warnings=self.warnings,
        )


def described(problem: Problem) -> Problem:
    """The problem, with a line in `about["read"]` that counts its parts."""
    variables = problem.variables
    named = np.array([name != _ZERO for name in variables.names], np.bool_)
    counts = []
    for stage, word in zip(Stage, ("first-stage", "uncertain", "recourse"), strict=True):
        integer = variables.integer[named & (variables.stage == stage)]
        whole = f" ({integer.sum():,} integer)" if integer.any() else ""
        counts.append(f"{len(integer):,} {word}{whole}")
    line = f"Variables: {', '.join(counts)}. Constraints: {len(problem.constraints.names):,}."
    return evolve(problem, about={"read": [line]})


def _without(factors: Sequence[int], factor: int) -> list[int]:
    place = factors.index(factor)
    return [*factors[:place], *factors[place + 1 :]]


def _listed(scenarios: Scenarios, defaults: dict[str, float]) -> Vector:
    """A row of values for each scenario."""
    records = list(scenarios) if isinstance(scenarios, Iterable) else [scenarios]
    table = np.empty((len(records), len(defaults)))
    for number, scenario in enumerate(records):
        if not hasattr(scenario, "items"):
            raise InputError("`scenarios` must be a list of dictionaries from names to values.")
        values = dict(defaults)
        for name, value in scenario.items():
            if name not in defaults:
                error = unknown_name("uncertain variable", str(name), defaults)
                raise InputError(f"scenarios[{number}]: {error}")
            try:
                values[name] = float(value)
            except (TypeError, ValueError):
                cause = f"sets {name!r} to {value!r}, which is not a number"
                raise InputError(f"scenarios[{number}] {cause}.") from None
        table[number] = list(values.values())
    return table


def _transposed(records: Sequence[tuple[Any, ...]], width: int) -> list[list[Any]]:
    return [[record[k] for record in records] for k in range(width)]


def not_a_variable(item: object) -> InputError:
    return InputError(
        "`first_stage` and `uncertain` take the model's variables, "
        f"not the {type(item).__name__} {str(item)[:80]!r}."
    )


def not_a_constraint(item: object) -> InputError:
    return InputError(
        "`uncertainty_set` takes the model's constraints, "
        f"not the {type(item).__name__} {str(item)[:80]!r}."
    )


def solution_values(result: Result, known: Container[str]) -> dict[str, float]:
    """All that a result assigns, by name, for a model whose names are `known`."""
    values = {**result.first_stage, **result.worst_case, **result.response}
    values.pop(_ZERO, None)
    if not values:
        raise InputError(f"The result has no solution to load: its status is '{result.status}'.")
    for name in values:
        if name not in known:
            raise InputError(f"The result sets {name!r}, which is not in this model.")
    return values
