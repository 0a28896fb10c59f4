"""Reads a gurobipy model through its matrices, and writes results back as a start."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import gurobipy as gp
import numpy as np
from attrs import evolve
from gurobipy import GRB

from lagro.arrays import Indices
from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.result import Result
from lagro_models.gurobi.components import (
    general_rows,
    nonlinear_rows,
    refuse_unsupported,
    set_rows,
    stages_of,
)
from lagro_models.gurobi.nonlinear import expanded
from lagro_models.indicators import Indicator, with_indicators
from lagro_models.parts import (
    LINEAR,
    POLYTOPE,
    REWRITE,
    ProblemParts,
    Scenarios,
    solution_values,
)
from lagro_models.polynomials import NotPolynomial, Polynomial, total
from lagro_models.slacks import is_slack_name, slack_rows, with_ranges


def read(
    model: Any, first_stage: Any, uncertain: Any, scenarios: Scenarios | None, uncertainty_set: Any
) -> Problem:
    """Read a model. Its pending changes are applied first, as they would be by `optimize`."""
    try:
        model.update()
        stages = stages_of(model, first_stage, uncertain)
        refuse_unsupported(model, stages)
        reading = _Reading(model, stages, set_rows(model, uncertainty_set))
        reading.add_linear_rows()
        reading.add_quadratic_rows()
        reading.add_nonlinear_rows()
        reading.add_objective()
        return _with_ranges(with_indicators(reading.parts, reading.indicators(), scenarios))
    except gp.GurobiError as error:
        raise InputError(f"gurobipy cannot read the model: {error}") from None


def write(model: Any, result: Result) -> None:
    """Set `Start` on the variables: Gurobi lets only its own solves set `X`."""
    model.update()
    targets = dict(zip(_names(model), model.getVars(), strict=True))
    values = solution_values(result, targets)
    model.setAttr("Start", [targets[name] for name in values], list(values.values()))
    model.update()


class _Reading:
    """One pass over a model. `in_set` holds the `id` of each constraint of `uncertainty_set`."""

    def __init__(self, model: Any, stages: Indices, in_set: set[int]) -> None:
        self.parts = ProblemParts()
        self._model, self._in_set = model, in_set
        names, kind = _names(model), self._each("VType")
        for j in np.flatnonzero(np.isin(kind, [GRB.SEMICONT, GRB.SEMIINT]))[:1]:
            raise InputError(f"The semi-continuous {names[j]!r} is not supported. {REWRITE}")
        lower = np.maximum(self._each("LB"), np.where(kind == GRB.BINARY, 0, -np.inf))
        upper = np.minimum(self._each("UB"), np.where(kind == GRB.BINARY, 1, np.inf))
        integer = kind != GRB.CONTINUOUS
        for j, name in enumerate(names):
            self.parts.add_variable(name, Stage(stages[j]), lower[j], upper[j], integer[j])

    def add_linear_rows(self) -> None:
        model, sides = self._model, _sides(self._each("Sense"), self._each("RHS"))
        rows = zip(model.getConstrs(), model.getAttr("ConstrName"), *sides, strict=True)
        for row, name, lower, upper in rows:
            self.parts.add_row(name, lower, upper, id(row) in self._in_set)
        if self.parts.names:
            self.parts.add_matrix(model.getA())

    def add_quadratic_rows(self) -> None:
        for number, row in enumerate(self._model.getQConstrs()):
            name = row.QCName or f"quadratic constraint {number}"
            sides = _sides(row.QCSense, row.QCRHS)
            position = self.parts.add_row(name, sides[0], sides[1], id(row) in self._in_set)
            self._add(position, self._model.getQCRow(row))

    def add_nonlinear_rows(self) -> None:
        """Gurobi 14 has constraints of any sense. Before that, one variable equals the rest."""
        model = self._model
        for row in nonlinear_rows(model):
            name = row.NLCName
            terms = self._expanded(f"constraint {name!r}", model.getNLConstrLHSAdv(row))
            self._add_polynomial(row, name, terms, row.NLCSense, row.NLCRHS)
        for row in general_rows(model, GRB.GENCONSTR_NL):
            name, (result, *tree) = row.GenConstrName, model.getGenConstrNLAdv(row)
            terms = total([self._expanded(f"constraint {name!r}", tree), {(result.index,): -1.0}])
            self._add_polynomial(row, name, terms, GRB.EQUAL, 0.0)

    def add_objective(self) -> None:
        self.parts.maximise = self._model.ModelSense == GRB.MAXIMIZE
        self.parts.constant = self._model.ObjCon
        objective = self._model.getObjective()
        if isinstance(objective, gp.LinExpr | gp.QuadExpr):
            self._add(OBJECTIVE, objective)
            return
        if self.parts.constant or self._each("Obj").any() or self._model.NumQNZs:
            raise InputError("The objective has a nonlinear part and another. Set it as one whole.")
        terms = self._expanded("objective", self._model.getNLObjAdv())
        self.parts.constant = terms.pop((), 0.0)
        for factors, coefficient in terms.items():
            self.parts.add_product(OBJECTIVE, factors, coefficient)

    def indicators(self) -> Iterator[Indicator]:
        for row in general_rows(self._model, GRB.GENCONSTR_INDICATOR):
            binary, value, body, sense, side = self._model.getGenConstrIndicator(row)
            name, (columns, coefficients) = row.GenConstrName, _linear(body)
            lower, upper = _sides(sense, side - body.getConstant())
            in_set = id(row) in self._in_set
            yield Indicator(name, binary.index, value, columns, coefficients, lower, upper, in_set)

    def _add(self, row: int, expression: Any) -> None:
        if isinstance(expression, gp.QuadExpr):
            for k in range(expression.size()):
                factors = expression.getVar1(k).index, expression.getVar2(k).index
                self.parts.add_product(row, factors, expression.getCoeff(k))
            expression = expression.getLinExpr()
        self.parts.add_terms(row, *_linear(expression))

    def _expanded(self, place: str, tree: Any) -> Polynomial:
        try:
            return expanded(*tree)
        except NotPolynomial:
            stages = {self.parts.stage[item.index] for item in tree[1] if isinstance(item, gp.Var)}
            advice = POLYTOPE if stages == {Stage.UNCERTAIN} and place != "objective" else LINEAR
            raise InputError(f"The nonlinear {place} is not supported. {advice}") from None

    def _add_polynomial(
        self, row: Any, name: str, terms: Polynomial, sense: str, side: float
    ) -> None:
        lower, upper = _sides(sense, side - terms.pop((), 0.0))
        position = self.parts.add_row(name, lower, upper, id(row) in self._in_set)
        for factors, coefficient in terms.items():
            self.parts.add_product(position, factors, coefficient)

    def _each(self, attribute: str) -> Any:
        return np.array(self._model.getAttr(attribute))


def _with_ranges(problem: Problem) -> Problem:
    """Turn the slacks of ranges back into sides. Only its name shows that a variable is one."""
    variables, rows, in_set = problem.variables, problem.constraints, set(problem.uncertainty_set)
    decisions = abs(rows.matrix).sign() @ (variables.stage != Stage.UNCERTAIN)
    slacks, warnings = {}, list(problem.warnings)
    for column, row in slack_rows(problem).items():
        name = variables.names[column]
        if variables.stage[column] != Stage.RECOURSE:
            continue
        if is_slack_name(name) or row in in_set:
            slacks[column] = row
        elif (
            decisions[row] == 1 and rows.matrix[[row]].nnz > 1 and variables.upper[column] < np.inf
        ):
            warnings.append(
                f"The constraint {rows.names[row]!r} must hold in every scenario, since {name!r} "
                "is recourse. If it is a range that limits the scenarios, name it in "
                "`uncertainty_set`."
            )
    return with_ranges(evolve(problem, warnings=warnings), slacks)


def _linear(expression: Any) -> tuple[list[int], list[float]]:
    terms = range(expression.size())
    return [expression.getVar(k).index for k in terms], [expression.getCoeff(k) for k in terms]


def _sides(sense: Any, side: Any) -> tuple[Any, Any]:
    lower = np.where(sense == GRB.LESS_EQUAL, -np.inf, side)
    return lower, np.where(sense == GRB.GREATER_EQUAL, np.inf, side)


def _names(model: Any) -> list[str]:
    """The variables' names. Those that are shared get their position, as in "x#3"."""
    names = model.getAttr("VarName")
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"{name}#{j}" for j, name in enumerate(names)]
