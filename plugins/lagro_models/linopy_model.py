"""Reads a linopy model through its labels, and writes results back as its solution."""

from itertools import product
from typing import Any

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.errors import InputError
from lagro.problem import OBJECTIVE
from lagro.result import Result, Status
from lagro_models.deviation import key_text
from lagro_models.parts import REWRITE, distinct
from lagro_models.pieces import OrderedSet
from lagro_models.reading import Reading, Roles, Selection, foreign, sides_of, solution_values

_MASKED = -1  # the label of what is not there
_CONSTRAINT = getattr(linopy.constraints, "ConstraintBase", linopy.Constraint)


def read(model: Any, roles: Roles) -> Reading:
    """Read a model. Masked variables, terms and constraints are no part of it."""
    reading = _Reading(model)
    reading.assign(roles)
    for name, constraint in model.constraints.items():
        reading.add_rows(name, constraint)
    reading.mark_set(roles)
    reading.add_objective()
    return reading


def write(model: Any, result: Result) -> None:
    """Set `solution` on the variables, and mark the model as solved. It gets no duals."""
    names = _variable_names(model)
    values = solution_values(result, set(names))
    solution = iter([values.get(name, np.nan) for name in names])
    for _, variable in model.variables.items():
        labels = variable.labels
        table, present = np.full(labels.shape, np.nan), labels.values != _MASKED
        table[present] = np.fromiter(solution, np.float64, present.sum())
        variable.solution = xr.DataArray(table, labels.coords, labels.dims)
    model.objective.set_value(result.objective)
    model.status = "ok"
    model.termination_condition = "optimal" if result.status == Status.OPTIMAL else "suboptimal"


class _Positions:
    """Finds the columns or rows that have these labels."""

    def __init__(self) -> None:
        self._table: Indices = np.full(1, _MASKED)  # the masked label, -1, reads the last entry
        self._count = 0

    def add(self, labels: Indices) -> None:
        missing = max(labels.max(initial=0) + 2 - len(self._table), 0)
        if missing:
            self._table = np.append(self._table, np.full(missing + len(self._table), _MASKED))
        self._table[labels] = self._count + np.arange(len(labels))
        self._count += len(labels)

    def __getitem__(self, labels: Any) -> Indices:
        found: Indices = self._table[np.minimum(labels, len(self._table) - 1).astype(np.intp)]
        return found


class _Reading(Reading):
    whole = (linopy.Variable, linopy.Variables, linopy.Constraints, _CONSTRAINT, xr.DataArray)

    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model, self._columns, self._rows = model, _Positions(), _Positions()
        blocks = [(np.empty(0), np.empty(0), np.empty(0, np.bool_))]
        for name, variable in model.variables.items():
            labels, kind = variable.labels, variable.attrs
            if kind.get("semi_continuous"):
                raise InputError(f"The semi-continuous {name!r} is not supported. {REWRITE}")
            self._columns.add(_present(labels, labels))
            lower, upper = _present(variable.lower, labels), _present(variable.upper, labels)
            if kind.get("binary"):
                lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
            blocks.append((lower, upper, np.full(len(lower), kind["binary"] or kind["integer"])))
            if kind.get("sos_type"):
                lines = self._columns[labels.transpose(..., kind["sos_dim"]).values]
                for line in lines.reshape(-1, lines.shape[-1]):
                    columns = line[line != _MASKED].tolist()
                    self.pieces.sets.append(OrderedSet(name, columns, int(kind["sos_type"])))
        lower, upper, integer = map(np.concatenate, zip(*blocks, strict=True))
        self.parts.add_variables(_variable_names(model), lower, upper, integer)

    def find(self, item: Any) -> Selection | None:
        if isinstance(item, linopy.Variables | linopy.Constraints):
            return self.select([member for _, member in item.items()])
        is_row = isinstance(item, _CONSTRAINT)
        if isinstance(item, linopy.variables.ScalarVariable):
            labels: Any = np.array([item.label])
        elif is_row or isinstance(item, linopy.Variable):
            labels = item.labels.values.ravel() if "labels" in item.data else None
        else:
            return None
        found = None if labels is None else (self._rows if is_row else self._columns)[labels]
        if found is None or item.model is not self._model or ((found < 0) != (labels < 0)).any():
            raise foreign("constraint" if is_row else "variable", getattr(item, "name", item))
        positions = found[found != _MASKED].tolist()
        return Selection(rows=positions) if is_row else Selection(positions)

    def add_rows(self, name: str, constraint: Any) -> None:
        if getattr(constraint, "is_indicator", False):
            raise InputError(f"The indicator constraint {name!r} is not supported. {REWRITE}")
        data, first = constraint.data, self.parts.height
        labels = data["labels"]
        self._rows.add(_present(labels, labels))
        sense = _present(data["sign"], labels).astype("U1")
        lower, upper = sides_of(sense, _present(data["rhs"], labels).astype(np.float64))
        columns = self._columns[_present(data["vars"], labels, constraint.term_dim)]
        entries = _present(data["coeffs"], labels, constraint.term_dim)
        row, term = np.nonzero((columns != _MASKED) & (entries != 0))
        void = np.bincount(row, minlength=len(lower)) == 0
        if (void & ((lower > 0) | (upper < 0))).any():
            self.parts.warnings.append(
                f"Some rows of {name!r} have no variables and cannot hold, so they are left out."
            )
        void &= ~((lower <= 0) & (upper >= 0))
        lower[void], upper[void] = -np.inf, np.inf
        for full, floor, cap in zip(_names(name, labels), lower, upper, strict=True):
            self.parts.add_row(full, floor, cap)
        terms = entries[row, term], (row, columns[row, term])
        self.parts.add_matrix(sparse.coo_array(terms, (len(lower), len(self.parts.names))), first)

    def add_objective(self) -> None:
        parts, objective = self.parts, self._model.objective
        parts.maximise, data = objective.sense == "max", objective.expression.data
        entries: Vector = data["coeffs"].values.ravel()
        if not entries.size:
            return
        factors = self._columns[
            data["vars"].transpose("_term", ...).values.reshape(len(entries), -1)
        ]
        degree = (factors != _MASKED).sum(axis=1)
        linear = degree == 1
        parts.add_terms(OBJECTIVE, factors.max(axis=1)[linear].tolist(), entries[linear].tolist())
        for pair, entry in zip(factors[degree == 2].tolist(), entries[degree == 2], strict=True):
            parts.add_product(OBJECTIVE, pair, entry)


def _present(values: Any, labels: Any, *last: str) -> Any:
    """The values where a label is not masked, in the labels' order."""
    spread = values.broadcast_like(labels).transpose(*labels.dims, *last)
    return spread.values[labels.values != _MASKED]


def _names(name: str, labels: Any) -> list[str]:
    """Those of the entries that are not masked, as `name[coordinate,coordinate]`."""
    axes = [[*map(key_text, labels.get_index(dim))] for dim in labels.dims]
    entries = zip(product(*axes), labels.values.ravel().tolist(), strict=True)
    return [f"{name}[{','.join(at)}]" if at else name for at, label in entries if label != _MASKED]


def _variable_names(model: Any) -> list[str]:
    return distinct([n for name, v in model.variables.items() for n in _names(name, v.labels)])
