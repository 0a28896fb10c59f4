"""The uncertainty set in the user's own variables: its ranges, its members, and a test."""

import itertools
import math
from functools import cached_property

import numpy as np
from scipy import sparse

from lagro._solve.criteria.problems import only_the_set
from lagro._solve.residuals import broken_bound, broken_row
from lagro.arrays import Mask, Vector
from lagro.errors import InputError
from lagro.formulation.scenarios import ScenarioSet
from lagro.problem import Problem, Stage
from lagro.program import Rows
from lagro.tolerances import INTEGRAL

_TRIED = 5000  # points of a box of integers, each of which is tested against the rows


class Region:
    """`Ξ` before any reformulation, since those keep only what a worst case needs."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._bare = problem, only_the_set(problem)
        self._columns = columns = problem.variables.of(Stage.UNCERTAIN)
        self._integer = problem.variables.integer[columns]
        rows, curved = problem.constraints, np.r_[problem.products.row, problem.conditions.row]
        linear = problem.binds_adversary & ~np.isin(np.arange(len(rows.names)), curved)
        self._is_linear = bool((linear == problem.binds_adversary).all())
        matrix = sparse.csr_array(rows.matrix[linear][:, columns])
        self._rows = Rows(matrix, rows.lower[linear], rows.upper[linear])

    def __contains__(self, point: Vector) -> bool:
        if self.problem.scenarios is not None:
            return (point + 0.0).tobytes() in self._listed
        values = np.zeros(len(self.problem.cost))
        values[self._columns] = point
        return not (
            broken_bound(self._bare, values, self._columns) or broken_row(self._bare, values)
        )

    @cached_property
    def _listed(self) -> set[bytes]:
        assert self.problem.scenarios is not None
        return {point.tobytes() for point in self.problem.scenarios + 0.0}

    @cached_property
    def box(self) -> Vector:
        """A finite lower bound on each variable, and in a second row an upper one."""
        variables, listed = self.problem.variables, self.problem.scenarios
        if listed is not None:
            return np.stack([listed.min(axis=0), listed.max(axis=0)])
        box = np.stack([variables.lower, variables.upper])[:, self._columns]
        for end, column in np.argwhere(np.isinf(box)):
            box[end, column] = self._furthest(column, 2 * end - 1)
        whole = np.stack([np.ceil(box[0] - INTEGRAL), np.floor(box[1] + INTEGRAL)])
        return np.where(self._integer, whole, box) + 0.0

    def _furthest(self, column: int, sign: int) -> float:
        from scipy.optimize import milp  # slow to import, and seldom needed

        variables, rows = self.problem.variables, self._rows
        found = milp(
            -sign * (np.arange(len(self._columns)) == column),
            constraints=(rows.matrix, rows.lower, rows.upper),
            bounds=(variables.lower[self._columns], variables.upper[self._columns]),
            options={"presolve": False},  # which cannot tell infeasible from unbounded
        )
        if found.status == 2:  # the set is empty, so any bound holds
            return 0.0
        if not found.success:
            name = variables.names[self._columns[column]]
            raise InputError(f"Under a criterion, the uncertain variable {name!r} needs bounds.")
        return float(found.x[column])

    def binary(self, samples: Vector) -> Mask:
        """The variables that are 0 or 1, in the set and in these samples."""
        listed = self.problem.scenarios
        points = np.vstack([self.box if listed is None else listed, samples])
        still = self.box[0] == self.box[1]
        discrete = self._integer | still | (listed is not None)
        found: Mask = np.isin(points, (0, 1)).all(axis=0) & discrete
        return found

    @cached_property
    def of_binaries(self) -> ScenarioSet | None:
        """The set, if it is binaries within linear rows."""
        binary = self._integer.all() and np.isin(self.box, (0, 1)).all()
        plain = binary and self._is_linear and self.problem.scenarios is None
        return ScenarioSet(self._rows, *self.box) if plain else None

    def members(self, limit: int) -> Vector | None:
        """A list as it was given, or every member of another set if it has at most `limit`."""
        if self.problem.scenarios is not None:
            return self.problem.scenarios
        if self.of_binaries:
            members = self.of_binaries.members(limit)
            return None if members is None else members.astype(np.float64)
        counts = np.maximum(self.box[1] - self.box[0] + 1, 0)
        if not self._integer.all() or math.prod(counts.tolist()) > min(limit, _TRIED):
            return None
        grid = itertools.product(*(np.arange(low, high + 1) for low, high in self.box.T))
        points = [point for point in map(np.array, grid) if point in self]
        return np.reshape(points, (len(points), len(self._columns)))
