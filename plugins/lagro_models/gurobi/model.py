"""Reads a gurobipy model through its matrices, and writes results back as a start."""

from typing import Any

import gurobipy as gp
import numpy as np
from attrs import evolve
from gurobipy import GRB

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.result import Result
from lagro_models.gurobi.components import (
    CONSTRAINTS,
    EXPRESSIONS,
    general_rows,
    nonlinear_rows,
    refuse_unsupported,
    set_rows,
)
from lagro_models.gurobi.nonlinear import expanded
from lagro_models.indicators import Indicator
from lagro_models.parts import LINEAR, POLYTOPE, REWRITE, distinct
from lagro_models.pieces import Curve, OrderedSet
from lagro_models.polynomials import NotPolynomial, Polynomial, total
from lagro_models.reading import Reading, Roles, Selection, foreign, sides_of, solution_values
from lagro_models.slacks import is_slack_name, slack_rows, with_ranges


def read(model: Any, roles: Roles) -> Reading:
    """Read a model. Its pending changes are applied first, as they would be by `optimize`."""
    try:
        model.update()
        reading = _Reading(model, set_rows(model, roles.uncertainty_set))
        reading.assign(roles)
        refuse_unsupported(model, reading.parts.stage)
        reading.add_linear_rows()
        reading.add_absolute_values()
        reading.add_quadratic_rows()
        reading.add_nonlinear_rows()
        reading.add_objective()
        reading.add_indicators()
        reading.add_pieces()
        reading.mark_slacks()
        return reading
    except gp.GurobiError as error:
        raise InputError(f"gurobipy cannot read the model: {error}") from None


def write(model: Any, result: Result) -> None:
    """Set `Start` on the variables: Gurobi lets only its own solves set `X`."""
    model.update()
    targets = dict(zip(distinct(model.getAttr("VarName")), model.getVars(), strict=True))
    values = solution_values(result, targets)
    model.setAttr("Start", [targets[name] for name in values], list(values.values()))
    model.update()


class _Reading(Reading):
    """One pass over a model. `in_set` holds the `id` of each constraint of `uncertainty_set`."""

    whole = EXPRESSIONS

    def __init__(self, model: Any, in_set: set[int]) -> None:
        super().__init__()
        self._model, self._in_set, self._variables = model, in_set, model.getVars()
        self._rows: dict[int, int] = {}
        names, kind = model.getAttr("VarName"), self._each("VType")
        for j in np.flatnonzero(np.isin(kind, [GRB.SEMICONT, GRB.SEMIINT]))[:1]:
            raise InputError(f"The semi-continuous {names[j]!r} is not supported. {REWRITE}")
        lower = np.maximum(self._each("LB"), np.where(kind == GRB.BINARY, 0, -np.inf))
        upper = np.minimum(self._each("UB"), np.where(kind == GRB.BINARY, 1, np.inf))
        self.parts.add_variables(names, lower, upper, kind != GRB.CONTINUOUS)

    def find(self, item: Any) -> Selection | None:
        if isinstance(item, gp.Var):
            variables = self._variables
            if not (0 <= item.index < len(variables) and variables[item.index].sameAs(item)):
                raise foreign("variable", item)
            return Selection([item.index])
        if id(item) in self._rows:
            return Selection(rows=[self._rows[id(item)]])
        if type(item).__name__ == "GenConstr":
            raise InputError(f"The general constraint {item!r} can neither deviate nor lapse.")
        if type(item).__name__ in CONSTRAINTS:
            raise foreign("constraint", item)
        return None

    def finished(self, problem: Problem) -> Problem:
        return _with_ranges(problem)

    def add_linear_rows(self) -> None:
        model, sides = self._model, sides_of(self._each("Sense"), self._each("RHS"))
        names = distinct(model.getAttr("ConstrName"))
        for row, name, lower, upper in zip(model.getConstrs(), names, *sides, strict=True):
            self._rows[id(row)] = self.parts.add_row(name, lower, upper, id(row) in self._in_set)
        if self.parts.names:
            self.parts.add_matrix(model.getA())

    def add_quadratic_rows(self) -> None:
        for number, row in enumerate(self._model.getQConstrs()):
            name = row.QCName or f"quadratic constraint {number}"
            sides = sides_of(row.QCSense, row.QCRHS)
            position = self.parts.add_row(name, sides[0], sides[1], id(row) in self._in_set)
            self._rows[id(row)] = position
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
        self.parts.add_cost(self._expanded("objective", self._model.getNLObjAdv()))

    def add_indicators(self) -> None:
        for row in general_rows(self._model, GRB.GENCONSTR_INDICATOR):
            binary, value, body, sense, side = self._model.getGenConstrIndicator(row)
            name, (columns, coefficients) = row.GenConstrName, _linear(body)
            lower, upper = sides_of(sense, side - body.getConstant())
            in_set = id(row) in self._in_set
            read = Indicator(name, binary.index, value, columns, coefficients, lower, upper, in_set)
            if (position := self.pieces.add_indicator(read)) is not None:
                self._rows[id(row)] = position

    def add_absolute_values(self) -> None:
        """Those of uncertain variables. The size is uncertain too, whether it is listed or not."""
        parts = self.parts
        for row in general_rows(self._model, GRB.GENCONSTR_ABS):
            size, value = (variable.index for variable in self._model.getGenConstrAbs(row))
            if parts.stage[size] == Stage.RECOURSE:
                parts.stage[size], name = Stage.UNCERTAIN, parts.names[value]
                parts.auxiliary[parts.names[size]] = ({name: 1.0}, {name: -1.0})
            self.pieces.at_least(row.GenConstrName, size, [{(value,): 1.0}, {(value,): -1.0}])

    def add_pieces(self) -> None:
        model, pieces = self._model, self.pieces
        for number, constraint in enumerate(model.getSOSs()):
            width, variables, weights = model.getSOS(constraint)
            columns = [variables[k].index for k in np.argsort(weights, kind="stable")]
            pieces.sets.append(OrderedSet(f"SOS {number}", columns, width))
        for j, variable in enumerate(self._variables if model.NumPWLObjVars else ()):
            if points := model.getPWLObj(variable):
                x, y = zip(*points, strict=True)
                pieces.curves.append(Curve(f"cost of {self.parts.names[j]}", j, x, y))
        for row in general_rows(model, GRB.GENCONSTR_PWL):
            argument, result, x, y = model.getGenConstrPWL(row)
            pieces.curves.append(Curve(row.GenConstrName, argument.index, x, y, result.index))

    def mark_slacks(self) -> None:
        parts = self.parts
        named = [j for j, name in enumerate(parts.names) if is_slack_name(name)]
        lone = slack_rows(parts.problem()) if named else {}
        parts.slacks = [j for j in named if j in lone and parts.stage[j] == Stage.RECOURSE]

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
        lower, upper = sides_of(sense, side)
        self._rows[id(row)] = self.parts.require(name, lower, terms, upper, id(row) in self._in_set)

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
