"""A problem with a copy of its recourse for each of some scenarios, in the user's names and units.

minimise  first-stage cost + η,   with η ≥ the rest of the objective in each scenario
"""

import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector, matrix
from lagro.contracts import Reformulated
from lagro.errors import InputError
from lagro.plugins import registry
from lagro.problem import Problem, Stage
from lagro.program import Columns, Program, Rows
from lagro.rewriting import applied
from lagro_toolkit.writing.formats import NamedProgram, ending_of, write_program
from lagro_toolkit.writing.scenarios import all_scenarios, given_scenarios

_WORST = "worst_case_cost"
_ROUNDING = 1e-9


def write(
    problem: Problem,
    path: str | os.PathLike[str],
    scenarios: Iterable[Mapping[str, float]] | None = None,
) -> None:
    """Write the master over some scenarios, or the extensive form, for any solver to read.

    The copy of a recourse variable or constraint for the third scenario has `@3` after its name.
    Over a result's scenarios, the optimum is that result's bound if its master used copies alone.
    A master that uses cuts may have proved more.

    Args:
        path: A file that ends in `.mps` or `.lp`, perhaps followed by `.gz`.
        scenarios: Values by name, as in `Result.scenarios`. By default
            every scenario, or for a polytope every vertex, if one of those is worst.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a lagro.Problem, not a {type(problem).__name__}.")
    ending_of(path)
    points = all_scenarios(problem) if scenarios is None else given_scenarios(problem, scenarios)
    comments = list(_descriptions(problem, points))
    linear = _linear_in_each_scenario(problem)
    encoded = [values for point in points if (values := linear.encode(point)) is not None]
    if len(encoded) < len(points):
        raise InputError("A scenario is outside the uncertainty set.")
    program, columns, rows = _master(linear.problem, encoded)
    write_program(NamedProgram(program, columns, rows, problem.maximise, comments), path)


def _descriptions(problem: Problem, points: list[Vector]) -> Iterator[str]:
    """Each scenario by what differs from the nominal one."""
    names, nominal = problem.names(Stage.UNCERTAIN), problem.nominal_scenario()
    for number, point in enumerate(points, 1):
        values = zip(names, point.tolist(), strict=True)
        moved = [
            f"{name} = {value:g}" for name, value in values if nominal.get(name, value) != value
        ]
        yield f"@{number}: {', '.join(moved) or 'nominal'}"


def _linear_in_each_scenario(problem: Problem) -> Reformulated:
    """Reformulate only until no term has two decisions, and the plan rules out no scenario."""
    steps = [registry().create("reformulation", name) for name in registry().names("reformulation")]
    done = Reformulated(problem=evolve(problem, whole_scenarios=True))
    for step in sorted(steps, key=lambda step: step.order):
        now = done.problem
        dependent = now.binds_adversary & now.rows_with(now.variables.stage != Stage.UNCERTAIN)
        if not len(now.triples.row) and not dependent.any():
            break
        if not step.unavailable() and step.accepts(now):
            done = done.then(applied(step, now, real_scenarios=True))
    return done


def _master(problem: Problem, points: list[Vector]) -> tuple[Program, list[str], list[str]]:
    """The program over (plan, η, the responses), and the names of its columns and rows."""
    variables, constraints = problem.variables, problem.constraints
    first, recourse = variables.of(Stage.FIRST), variables.of(Stage.RECOURSE)
    once = ~problem.binds_adversary & ~problem.rows_with(variables.stage != Stage.FIRST)
    copied = ~problem.binds_adversary & ~once
    sources = np.concatenate([first, [-1], np.tile(recourse, len(points))]).astype(np.intp)
    head = len(first) + 1
    on_plan = constraints.matrix[once][:, first]
    on_plan.resize((on_plan.shape[0], len(sources)))
    blocks = [Rows(on_plan, constraints.lower[once], constraints.upper[once])]
    columns = [*problem.names(Stage.FIRST), _WORST]
    rows = [constraints.names[row] for row in np.flatnonzero(once)]
    for copy, point in enumerate(points):
        places = np.full(len(variables.names) + 1, len(first))
        places[first] = np.arange(len(first))
        places[recourse] = head + copy * len(recourse) + np.arange(len(recourse))
        block, kept = _copy(problem, point, copied)
        entries = block.matrix.data, places[block.matrix.indices], block.matrix.indptr
        placed = sparse.csr_array(entries, shape=(len(kept) + 1, len(sources)))
        blocks.append(Rows(placed, block.lower, block.upper))
        columns += [f"{variables.names[j]}@{copy + 1}" for j in recourse]
        rows += [f"{name}@{copy + 1}" for name in (*(constraints.names[i] for i in kept), _WORST)]
    integer = np.append(variables.integer, False)[sources]
    lower = np.append(variables.lower, -np.inf)[sources]
    upper = np.append(variables.upper, np.inf)[sources]
    lower = np.where(integer, np.ceil(lower - _ROUNDING), lower)
    upper = np.where(integer, np.floor(upper + _ROUNDING), upper)
    cost = np.concatenate([problem.cost[first], [1.0], np.zeros(len(sources) - head)])
    stacked = Rows(
        matrix(sparse.vstack([block.matrix for block in blocks])),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
    )
    return Program(Columns(cost, lower, upper, integer), stacked), columns, rows


def _copy(problem: Problem, point: Vector, copied: Mask) -> tuple[Rows, Indices]:
    """The rows that hold in a scenario and then that of η, over the problem's columns and η.

    Also returns which of the problem's rows they are.
    """
    stage, constraints = problem.variables.stage, problem.constraints
    products, conditions = problem.products, problem.conditions
    values = np.zeros(len(stage) + 1)
    values[problem.variables.of(Stage.UNCERTAIN)] = point
    later_cost = np.append(problem.cost * (stage != Stage.FIRST), -1.0)
    widened = sparse.hstack([constraints.matrix, matrix((len(copied), 1))])
    table = sparse.vstack([widened, later_cost[None]], format="csr")
    terms = products.coefficient * values[products.parameter]
    table += sparse.csr_array(
        (terms, (products.row % table.shape[0], products.variable)), table.shape
    )
    holds = np.append(copied, True)
    holds[conditions.row] &= np.round(values[conditions.parameter]) == conditions.value
    sides = (-problem.constant, np.inf) if problem.maximise else (-np.inf, -problem.constant)
    shift = table @ values
    lower = np.append(constraints.lower, sides[0]) - shift
    upper = np.append(constraints.upper, sides[1]) - shift
    decisions = matrix(table[holds].multiply(np.append(stage != Stage.UNCERTAIN, True)))
    return Rows(decisions, lower[holds], upper[holds]), np.flatnonzero(holds[:-1])
