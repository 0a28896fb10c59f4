"""Problems from NumPy and SciPy arrays, in the terms of `scipy.optimize.milp`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lagro._solve.reformulation import reformulated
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


def from_matrices(
    cost: ArrayLike,
    constraints: Any = (),
    *,
    first_stage: Any = (),
    uncertain: Any = (),
    integrality: ArrayLike = 0,
    bounds: Any = (0, np.inf),
    names: Sequence[str] | None = None,
    uncertainty_set: Any = (),
    products: Iterable[Sequence[int | str | float | None]] = (),
    conditions: Iterable[tuple[int, int | str, int]] = (),
    scenarios: ArrayLike | None = None,
    constant: float = 0.0,
    maximise: bool = False,
) -> Problem:
    """Build a robust problem from arrays. Every column that is not named is recourse.

    Args:
        cost: One number for each column, the uncertain ones included.
        constraints: `(matrix, lower, upper)`, a SciPy `LinearConstraint`, or a list of these.
        first_stage: Columns, as positions, names, a slice or a mask.
        uncertain: Likewise.
        integrality: 1 for an integer column, 0 for a continuous one.
        bounds: `(lower, upper)`, or a SciPy `Bounds`. One number stands for all columns.
        names: The names of the columns; by default "x[0]", "x[1]" and so on.
        uncertainty_set: Rows that bind the adversary although they hold first-stage columns, as
            positions, a slice or a mask.
        products: Terms `(row, uncertain column, column, coefficient)`, or with three factors
            `(row, uncertain column, binary first-stage column, column, coefficient)`. Row None is
            the objective.
        conditions: `(row, uncertain column, value)`: the row holds only at this value, 0 or 1.
        scenarios: A row for each scenario, with its values in the order of `uncertain`.
    """
    costs = _numbers("cost", cost)
    if costs.ndim != 1:
        raise InputError(f"`cost` must be a vector, but it has the shape {costs.shape}.")
    count = len(costs)
    labels = [f"x[{j}]" for j in range(count)] if names is None else list(names)
    if len(labels) != count:
        raise InputError(f"There are {len(labels)} `names`, but {count} costs.")
    columns = _Positions("column", labels)
    early = columns.select("first_stage", first_stage)
    unknown = columns.select("uncertain", uncertain)
    for column in np.intersect1d(early, unknown)[:1]:
        raise InputError(f"{labels[column]!r} is in both `first_stage` and `uncertain`.")
    stage = np.full(count, Stage.RECOURSE)
    stage[early], stage[unknown] = Stage.FIRST, Stage.UNCERTAIN
    integer = _spread("integrality", integrality, count)
    for column in np.flatnonzero(~np.isin(integer, (0, 1)))[:1]:
        raise InputError(f"The `integrality` of {labels[column]!r} must be 0 or 1.")
    lower, upper = _parts("bounds", bounds, ("lb", "ub"))
    rows, terms = _stacked(constraints, count), list(products)
    problem = Problem(
        variables=Variables(
            names=labels,
            stage=stage,
            lower=_spread("bounds", -np.inf if lower is None else lower, count),
            upper=_spread("bounds", np.inf if upper is None else upper, count),
            integer=integer,
        ),
        constraints=rows,
        cost=costs,
        constant=constant,
        maximise=maximise,
        products=_products([term for term in terms if not _is_triple(term)], columns),
        triples=_triples([term for term in terms if _is_triple(term)], columns),
        uncertainty_set=_Positions("row", rows.names).select("uncertainty_set", uncertainty_set),
        conditions=_conditions(conditions, columns),
        scenarios=None if scenarios is None else _listed(scenarios, unknown),
    )
    reformulated(problem)  # refuses now what no solve would accept
    return problem


class _Positions:
    """Finds columns or rows by position or by name."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind, self._count = kind, len(names)
        self._positions = {name: position for position, name in enumerate(names)}

    def find(self, argument: str, key: Any) -> int:
        if isinstance(key, str):
            if key not in self._positions:
                raise unknown_name(f"{self._kind} in `{argument}`", key, self._positions)
            return self._positions[key]
        if not isinstance(key, int | np.integer) or not -self._count <= key < self._count:
            known = f"{self._count} {self._kind}s"
            raise InputError(f"`{argument}` holds {key}, which is none of {known}.")
        return int(key) % self._count

    def select(self, argument: str, keys: Any) -> Indices:
        if isinstance(keys, slice):
            return np.arange(self._count)[keys]
        keys = list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
        if keys and all(isinstance(key, bool | np.bool_) for key in keys):
            return np.flatnonzero(_spread(argument, keys, self._count))
        return np.array([self.find(argument, key) for key in keys], dtype=np.intp)


def _stacked(constraints: Any, width: int) -> Constraints:
    # A list of blocks opens with a block, and a lone block with its matrix.
    several = isinstance(constraints, tuple | list) and all(map(_is_block, constraints[:1]))
    matrices, lowers, uppers = [sparse.csr_array((0, width))], [np.empty(0)], [np.empty(0)]
    for block in constraints if several else [constraints]:
        matrix, lower, upper = _parts("constraints", block, ("A", "lb", "ub"))
        if not sparse.issparse(matrix):
            matrix = np.atleast_2d(_numbers("constraints", matrix))
        if matrix.shape[1:] != (width,):
            raise InputError(f"A matrix has the shape {matrix.shape}, but there are {width} costs.")
        height = matrix.shape[0]
        matrices.append(sparse.csr_array(matrix))
        lowers.append(_spread("constraints", -np.inf if lower is None else lower, height))
        uppers.append(_spread("constraints", np.inf if upper is None else upper, height))
    matrix = sparse.vstack(matrices)
    return Constraints(
        names=[f"row {row}" for row in range(matrix.shape[0])],
        matrix=matrix,
        lower=np.concatenate(lowers),
        upper=np.concatenate(uppers),
    )


def _is_block(item: Any) -> bool:
    return isinstance(item, tuple) or hasattr(item, "lb")


def _products(products: Iterable[Any], columns: _Positions) -> Products:
    fields = ("row", "uncertain column", "column", "coefficient")
    terms = [_parts("products", term, fields) for term in products]
    return Products(
        row=[OBJECTIVE if term[0] is None else _whole("products", term[0]) for term in terms],
        parameter=[columns.find("products", term[1]) for term in terms],
        variable=[columns.find("products", term[2]) for term in terms],
        coefficient=_numbers("products", [term[3] for term in terms]),
    )


def _is_triple(term: Any) -> bool:
    return isinstance(term, tuple | list) and len(term) == 5


def _triples(terms: list[Any], columns: _Positions) -> Triples:
    return Triples(
        row=[OBJECTIVE if term[0] is None else _whole("products", term[0]) for term in terms],
        parameter=[columns.find("products", term[1]) for term in terms],
        decision=[columns.find("products", term[2]) for term in terms],
        variable=[columns.find("products", term[3]) for term in terms],
        coefficient=_numbers("products", [term[4] for term in terms]),
    )


def _conditions(conditions: Iterable[Any], columns: _Positions) -> Conditions:
    fields = ("row", "uncertain column", "value")
    terms = [_parts("conditions", term, fields) for term in conditions]
    return Conditions(
        row=[_whole("conditions", term[0]) for term in terms],
        parameter=[columns.find("conditions", term[1]) for term in terms],
        value=[_whole("conditions", term[2]) for term in terms],
    )


def _listed(scenarios: ArrayLike, columns: Indices) -> Vector:
    """The scenarios with their columns in rising order. Problem reports a wrong shape."""
    table = _numbers("scenarios", scenarios)
    return table[:, np.argsort(columns)] if table.shape[1:] == columns.shape else table


def _parts(argument: str, record: Any, fields: Sequence[str]) -> Sequence[Any]:
    if all(hasattr(record, field) for field in fields):
        return [getattr(record, field) for field in fields]
    if not isinstance(record, tuple | list) or len(record) != len(fields):
        raise InputError(f"`{argument}` takes tuples of the form ({', '.join(fields)}).")
    return record


def _whole(argument: str, value: Any) -> int:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"`{argument}` holds {value!r} where a whole number from 0 is needed.")
    return int(value)


def _spread(argument: str, values: Any, count: int) -> Vector:
    array = _numbers(argument, values)
    if array.shape not in ((), (1,), (count,)):
        raise InputError(f"`{argument}` has the shape {array.shape} where {count} numbers fit.")
    return np.broadcast_to(array, count)


def _numbers(argument: str, values: Any) -> Vector:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{argument}` is not an array of numbers: {error}") from None
