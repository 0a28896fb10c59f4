"""The model readers. Each imports its library only when it is given a model from it."""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from lagro.contracts import ModelReader
from lagro.problem import Problem, Stage
from lagro.result import Result
from lagro_models.deviation import Deviation
from lagro_models.failure import Effects, Failure
from lagro_models.parts import Scenarios, described
from lagro_models.reading import Reading, Roles
from lagro_models.squares import with_squares
from lagro_toolkit.ranges import plain


class _Deferred(ModelReader):
    """Hands instances of one class, given by module and name, to a module's `read` and `write`."""

    model_class: ClassVar[tuple[str, str]]
    module: ClassVar[str]

    def accepts(self, model: object) -> bool:
        library, name = self.model_class
        return isinstance(model, getattr(sys.modules.get(library), name, ()))

    def read(
        self,
        model: Any,
        first_stage: Any,
        uncertain: Any,
        scenarios: Scenarios | None,
        uncertainty_set: Any = (),
    ) -> Problem:
        statements: list[Deviation | Failure] = []
        declared = _without_statements(uncertain, statements)
        pointed = [statement.pointed for statement in statements]
        roles = Roles(first_stage, declared, uncertainty_set, scenarios, pointed)
        return _problem(import_module(self.module).read(model, roles), statements, scenarios)

    def write(self, model: Any, result: Result) -> None:
        import_module(self.module).write(model, result)


def _without_statements(item: Any, statements: list[Deviation | Failure]) -> Any:
    """The nest, whose deviations and failures have moved to `statements`."""
    if isinstance(item, Deviation | Failure):
        statements.append(item)
        return None
    if isinstance(item, dict | list | tuple | set | Iterator):
        nest = item.values() if isinstance(item, dict) else item
        return [_without_statements(member, statements) for member in nest]
    return item


def _problem(
    reading: Reading, statements: list[Deviation | Failure], scenarios: Scenarios | None
) -> Problem:
    """Deviations and failures come first, since the rest needs bounds that hold after them."""
    parts = reading.parts
    for deviation in (each for each in statements if isinstance(each, Deviation)):
        deviation.apply(reading, listed=scenarios is not None)
    if failures := [each for each in statements if isinstance(each, Failure)]:
        effects = Effects(reading)
        for failure in failures:
            failure.declare(reading, effects)
        effects.write()
    reading.pieces.write(scenarios)
    squares = {parts.names[j]: coefficient for j, coefficient in parts.squares.items()}
    problem = _signed(reading.finished(parts.problem(scenarios)))
    problem = evolve(problem, reach=reading.pieces.reach)
    return with_squares(described(problem, reading.is_mentioned), squares)


def _signed(problem: Problem) -> Problem:
    """The problem in which a decision has the bound 0 if a row on it alone gives it a sign.

    linopy and CVXPY models tend to say `x ≥ 0` as a row. A decision of either sign would be split
    in two wherever it fails or meets uncertain data, which hides the structure from the proofs.
    """
    old, rows = problem.variables, problem.constraints
    alone = np.flatnonzero((np.diff(rows.matrix.indptr) == 1) & ~problem.binds_adversary)
    alone = alone[plain(problem, alone)]
    block, lower, upper = rows.matrix[alone], old.lower.copy(), old.upper.copy()
    above, below = rows.lower[alone] >= 0, rows.upper[alone] <= 0
    either_sign = (old.stage != Stage.UNCERTAIN) & (lower < 0) & (upper > 0)
    rising, decision = block.data > 0, either_sign[block.indices]
    np.maximum.at(lower, block.indices[decision & np.where(rising, above, below)], 0)
    np.minimum.at(upper, block.indices[decision & np.where(rising, below, above)], 0)
    crossed = lower >= upper  # left to the rows, which an explanation can name
    lower[crossed], upper[crossed] = old.lower[crossed], old.upper[crossed]
    return evolve(problem, variables=evolve(old, lower=lower, upper=upper))


@frozen
class Pyomo(_Deferred):
    """Concrete Pyomo models, and their blocks."""

    name = "pyomo"
    model_class = ("pyomo.core.base.block", "BlockData")
    module = "lagro_models.pyomo.model"


@frozen
class Gurobipy(_Deferred):
    """gurobipy models, with indicator constraints."""

    name = "gurobipy"
    model_class = ("gurobipy", "Model")
    module = "lagro_models.gurobi.model"


@frozen
class Linopy(_Deferred):
    """linopy models, such as those of PyPSA."""

    name = "linopy"
    model_class = ("linopy", "Model")
    module = "lagro_models.linopy_model"


@frozen
class Pulp(_Deferred):
    """PuLP problems."""

    name = "pulp"
    model_class = ("pulp", "LpProblem")
    module = "lagro_models.pulp_model"


@frozen
class Cvxpy(_Deferred):
    """CVXPY problems that are linear or piecewise linear, with their parameters."""

    name = "cvxpy"
    model_class = ("cvxpy", "Problem")
    module = "lagro_models.cvxpy.model"
