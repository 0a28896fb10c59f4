"""A problem under construction, whichever library it is read from."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.errors import InputError
from lagro.problem import (
    OBJECTIVE,
    Conditions,
    Constraints,
    Formula,
    Problem,
    Products,
    Stage,
    Triples,
    Variables,
)
from lagro_models.polynomials import Polynomial
from lagro_models.slips import Mentions, slips
from lagro_toolkit.samples import read_samples

LINEAR = (
    "A term must be linear, or an uncertain variable times another variable, or an uncertain "
    "variable times a binary first-stage variable times a decision."
)
POLYTOPE = (
    "An uncertainty set must be a polytope, and not an ellipsoid or another curved set. Linear "
    "constraints around a curved set make it larger, and the plan more cautious."
)
REWRITE = "Rewrite it as linear constraints, with binaries if need be."

Scenarios: TypeAlias = Sequence[Mapping[str, float]]


class ProblemParts:
    """Collects variables, rows and terms, in time and memory linear in their number.

    Attributes:
        floors: With `caps`, the sides of the rows.
        squares: The objective's coefficient of each decision's square.
        bound_rows: For a column, the rows that stand for its lower (-1) or upper (1) bound.
        folded: The fixed columns that were replaced by their values in a product.
        twins: Where a constraint has a row for each side, the other one.
        deviating: What the data that deviate were to be called.
        slacks: The columns that a library added to write a range as an equation.
    """

    def __init__(self) -> None:
        self.maximise = False
        self.constant = 0.0
        self.names: list[str] = []
        self.stage: list[Stage] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.warnings: list[str] = []
        self.nominal: dict[str, float] = {}
        self.auxiliary: dict[str, Formula] = {}
        self.row_names: list[str] = []
        self.floors: list[float] = []
        self.caps: list[float] = []
        self.in_set: set[int] = set()
        self.conditions: dict[int, tuple[int, int]] = {}
        self.squares: dict[int, float] = defaultdict(float)
        self.bound_rows: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.folded: set[int] = set()
        self.twins: dict[int, int] = {}
        self.deviating: set[str] = set()
        self.slacks: list[int] = []
        self._planners: set[int] = set()
        self._taken: set[str] = set()
        self._counted = 0
        self._entry_rows, self._entry_columns, self._entries = array("i"), array("i"), array("d")
        self.products: list[tuple[int, int, int, float]] = []
        self._triples: list[tuple[int, int, int, int, float]] = []

    @property
    def height(self) -> int:
        return len(self.row_names)

    def add_variable(
        self, name: str, stage: Stage, lower: float, upper: float, integer: bool
    ) -> int:
        self.names.append(name)
        self.stage.append(stage)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.names) - 1

    def add_variables(
        self, names: Sequence[str], lower: Vector, upper: Vector, integer: Mask
    ) -> None:
        """Add variables as recourse. A name that is shared gets the position, as in "x#3"."""
        self.names += distinct(names)
        self.stage += [Stage.RECOURSE] * len(names)
        self.lower += lower.tolist()
        self.upper += upper.tolist()
        self.integer += integer.tolist()

    def add_auxiliary(
        self,
        name: str,
        stage: Stage,
        lower: float,
        upper: float,
        pieces: Iterable[Polynomial] = (),
        integer: bool = False,
    ) -> int:
        """Add a variable that users never see. Unless it is recourse, it needs a formula."""
        name = self.unused(name)
        self.auxiliary[name] = tuple(
            {self.names[key[0]] if key else "": value for key, value in piece.items()}
            for piece in (() if stage == Stage.RECOURSE else pieces)
        )
        return self.add_variable(name, stage, lower, upper, integer)

    def unused(self, name: str) -> str:
        """The name, with the next column's position after it if a variable already has it."""
        self._taken.update(self.names[self._counted :])
        self._counted = len(self.names)
        return f"{name}#{len(self.names)}" if name in self._taken else name

    def add_row(self, name: str, lower: float, upper: float, in_set: bool = False) -> int:
        """With `in_set`, the row binds the adversary even if it has first-stage variables."""
        if in_set:
            self.in_set.add(self.height)
        self.row_names.append(name)
        self.floors.append(lower)
        self.caps.append(upper)
        return self.height - 1

    def require(
        self, name: str, lower: float, terms: Polynomial, upper: float, in_set: bool = False
    ) -> int:
        """Add the row `lower ≤ terms ≤ upper`."""
        constant = terms.get((), 0.0)
        row = self.add_row(name, lower - constant, upper - constant, in_set)
        for factors, coefficient in terms.items():
            if factors:
                self.add_product(row, factors, coefficient)
        return row

    def add_cost(self, terms: Polynomial) -> None:
        for factors, coefficient in terms.items():
            if factors:
                self.add_product(OBJECTIVE, factors, coefficient)
        self.constant += terms.get((), 0.0)

    def add_terms(self, row: int, columns: Sequence[int], coefficients: Iterable[float]) -> None:
        """Add linear terms to a row, or to `OBJECTIVE`. Repeats add up."""
        self._entry_rows.extend([row] * len(columns))
        self._entry_columns.extend(columns)
        self._entries.extend(coefficients)

    def add_matrix(
        self,
        matrix: Any,
        first_row: int = 0,
        columns: Indices | None = None,
        rows: Indices | None = None,
    ) -> None:
        """Add the terms of a sparse matrix, in order from `first_row` or at the given positions."""
        entries = matrix.tocoo()
        places = entries.col if columns is None else columns[entries.col]
        lines = first_row + entries.row if rows is None else rows[entries.row]
        self._entry_rows.frombytes(lines.astype(np.intc).tobytes())
        self._entry_columns.frombytes(places.astype(np.intc).tobytes())
        self._entries.frombytes(entries.data.astype(np.float64).tobytes())

    def add_product(self, row: int, factors: Sequence[int], coefficient: float) -> None:
        """Add a product of one or more variables, or refuse it if a `Problem` cannot hold it."""
        if coefficient == 0:
            return
        if len(factors) == 1:
            self.add_terms(row, factors, [coefficient])
            return
        if len(factors) > 2 or self.stage[factors[0]] != Stage.UNCERTAIN:  # b · b = b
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
            self.products.append((row, parameter, variable, coefficient))
        elif fixed:
            self.folded.add(fixed[0])
            self.add_product(row, _without(factors, fixed[0]), coefficient * self.lower[fixed[0]])
            if row != OBJECTIVE:
                self.keep_out_of_set(row)
        elif len(factors) == 3 and len(uncertain) == 1 and guards:
            (variable,) = _without(decisions, guards[0])
            self._triples.append((row, uncertain[0], guards[0], variable, coefficient))
        elif row == OBJECTIVE and list(factors) == [factors[0]] * 2:
            self.squares[factors[0]] += coefficient
        else:
            place = self.place(row)
            *most, last = (repr(self.names[j]) for j in factors)
            kind = "two decisions," if len(factors) == 2 else "in one nonlinear term"
            raise InputError(f"{place} multiplies {kind} {', '.join(most)} and {last}. {LINEAR}")

    def place(self, row: int) -> str:
        return "The objective" if row == OBJECTIVE else f"The constraint {self.row_names[row]!r}"

    def _binary(self, column: int) -> bool:
        return self.integer[column] and self.lower[column] > -1 and self.upper[column] < 2

    def keep_out_of_set(self, row: int) -> None:
        """Make a row hold in every scenario, though it has uncertain variables alone."""
        self._planners.add(row)

    def add_condition(self, row: int, parameter: int, value: int) -> None:
        self.conditions[row] = parameter, value

    def table(self) -> Matrix:
        """The linear terms, with the costs as the last row."""
        height = self.height + 1
        places = (np.asarray(self._entry_rows) % height, np.array(self._entry_columns))
        table = sparse.csr_array((np.array(self._entries), places), shape=(height, len(self.names)))
        table.eliminate_zeros()
        return table

    def remove_terms(self, rows: Indices, columns: Indices) -> None:
        """Remove the linear terms in these places."""
        keys = np.array(self._entry_rows, np.intp) * len(self.names) + np.array(self._entry_columns)
        gone = np.isin(keys, rows * len(self.names) + columns)
        self._entries = array("d", np.where(gone, 0.0, self._entries).tobytes())

    def factors(self) -> list[tuple[int, int]]:
        """The row and the column of each factor of a product, and of each condition."""
        terms: list[tuple[Any, ...]] = [*self.products, *self._triples]
        found = [(term[0], column) for term in terms for column in term[1:-1]]
        return found + [(row, column) for row, (column, _) in self.conditions.items()]

    def rows_with(self, stage: Stage) -> Mask:
        """Which rows hold a variable of this stage. A slack is of none."""
        wanted = np.array(self.stage) == stage
        wanted[self.slacks] = False
        found: Mask = abs(self.table()) @ wanted > 0
        found[[row for row, column in self.factors() if wanted[column]]] = True
        return found[:-1]

    def of_set(self) -> Mask:
        """Which rows bind the adversary."""
        found = self.rows_with(Stage.UNCERTAIN)
        found &= ~self.rows_with(Stage.FIRST) & ~self.rows_with(Stage.RECOURSE)
        found[list(self._planners)] = False
        found[list(self.in_set)] = True
        return found

    def _mark_planners(self) -> None:
        """Add a zero variable to each planner's row with no decision, or it would join `Ξ`."""
        if self._planners:
            lonely = self.rows_with(Stage.UNCERTAIN) & ~self.of_set()
            lonely &= ~self.rows_with(Stage.FIRST) & ~self.rows_with(Stage.RECOURSE)
            if lonely.any():
                zero = self.add_auxiliary("(zero)", Stage.RECOURSE, 0, 0)
                for row in np.flatnonzero(lonely).tolist():
                    self.add_terms(row, [zero], [1])

    def problem(self, scenarios: Scenarios | None = None) -> Problem:
        """The problem so far. With `scenarios`, a fixed uncertain value is only their default."""
        self._mark_planners()
        table = self.table()
        row, parameter, variable, coefficient = _transposed(self.products, 4)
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
        parameter, value = _transposed(list(self.conditions.values()), 2)
        lower, upper = np.array(self.lower), np.array(self.upper)
        own = np.array([name not in self.auxiliary for name in self.names], np.bool_)
        uncertain = own & (np.array(self.stage) == Stage.UNCERTAIN)
        fixed = np.flatnonzero(uncertain & ((lower == upper) | np.isnan(lower)))
        nominal = {self.names[j]: float(lower[j]) for j in fixed} | self.nominal
        if scenarios is not None:
            lower[fixed], upper[fixed] = -np.inf, np.inf
        problem = Problem(
            variables=Variables(
                names=self.names, stage=self.stage, lower=lower, upper=upper, integer=self.integer
            ),
            constraints=Constraints(
                names=self.row_names, matrix=table[:-1], lower=self.floors, upper=self.caps
            ),
            cost=table[[-1]].toarray().ravel(),
            constant=self.constant,
            maximise=self.maximise,
            products=products,
            conditions=Conditions(row=list(self.conditions), parameter=parameter, value=value),
            triples=triples,
            uncertainty_set=sorted(self.in_set),
            warnings=self.warnings,
            nominal={name: value for name, value in nominal.items() if not np.isnan(value)},
            auxiliary=dict(self.auxiliary),
        )
        if scenarios is None:
            return problem
        listed = read_samples(scenarios, problem.nominal_scenario() | nominal, "scenarios")
        return evolve(
            problem,
            scenarios=problem.completed(Stage.UNCERTAIN, listed.values),
            warnings=(*problem.warnings, *listed.warnings),
        )


def described(problem: Problem, is_mentioned: Mentions = lambda name: None) -> Problem:
    """The problem, with a line in `about["read"]` that counts its parts, and warnings of slips."""
    variables = problem.variables
    named = np.array([name not in problem.auxiliary for name in variables.names], np.bool_)
    counts = []
    for stage, word in zip(Stage, ("first-stage", "uncertain", "recourse"), strict=True):
        integer = variables.integer[named & (variables.stage == stage)]
        whole = f" ({integer.sum():,} integer)" if integer.any() else ""
        counts.append(f"{len(integer):,} {word}{whole}")
    line = f"Variables: {', '.join(counts)}. Constraints: {len(problem.constraints.names):,}."
    about = {"read": [line]} | ({} if problem.scenarios is None else {"listed": True})
    return evolve(problem, about=about, warnings=(*problem.warnings, *slips(problem, is_mentioned)))


def distinct(names: Sequence[str]) -> list[str]:
    """The names, of which those that are shared or empty get their position."""
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"{name}#{j}" for j, name in enumerate(names)]


def _without(factors: Sequence[int], factor: int) -> list[int]:
    place = factors.index(factor)
    return [*factors[:place], *factors[place + 1 :]]


def _transposed(records: Sequence[tuple[Any, ...]], width: int) -> list[list[Any]]:
    return [[record[k] for record in records] for k in range(width)]
