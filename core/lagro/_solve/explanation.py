"""Why there is no plan: the scenarios, and a few of the user's constraints that then conflict.

Rows are left out of the extensive form in ever smaller batches, for as long as it stays infeasible.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro._solve.residuals import broken_bound, broken_row, instance
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion
from lagro.arrays import Indices, Mask, Vector
from lagro.clock import Stopped
from lagro.errors import SolverError
from lagro.problem import Problem, Stage
from lagro.program import Columns, Ending, Program, Request, Rows
from lagro.result import Status
from lagro.wording import differences, listing

_SECONDS = (3.0, 30.0)  # within these limits, it may take as long as the solve did
_SHOWN = 10  # constraints
_SCENARIOS_SHOWN = 3


def explained(setup: Setup, conclusion: Conclusion) -> Conclusion:
    """The conclusion, with the causes in its message if it is that there is no plan."""
    if conclusion.status != Status.INFEASIBLE or not conclusion.message:
        return conclusion
    sentences, clock = [conclusion.message], setup.search.clock
    with suppress(SolverError, Stopped), clock.slice(float(np.clip(clock.elapsed, *_SECONDS))):
        rows = _explain(setup, conclusion, sentences)
        names = [*dict.fromkeys(repr(setup.problem.constraints.names[row]) for row in rows)]
        if names:
            verb = (
                "These constraints cannot hold together"
                if names[1:]
                else "This constraint cannot hold"
            )
            sentences.append(f"{verb} within the variables' bounds: {_varied(names)}.")
    return evolve(conclusion, message=" ".join(sentences))


def extensive_form(
    problem: Problem, points: Sequence[Vector], shared: Indices
) -> tuple[Program, Indices, Indices]:
    """The rows at each point, over the `shared` columns and a response for each point.

    With it come the problem's row for each row, and its column for each column. It has no cost.
    """
    variables, rows = problem.variables, problem.constraints
    own = variables.of(Stage.RECOURSE)
    parts = [instance(problem, point) for point in points]
    known = np.ones(len(variables.names), dtype=np.bool_)
    known[shared] = known[own] = False
    matrices = [part.matrix[part.holds] for part in parts]
    shift = np.concatenate([m @ (point * known) for m, point in zip(matrices, points, strict=True)])
    left = sparse.vstack([matrix[:, shared] for matrix in matrices])
    right = sparse.block_diag([matrix[:, own] for matrix in matrices])
    row = np.concatenate([np.flatnonzero(part.holds) for part in parts])
    column = np.concatenate([shared, np.tile(own, len(points))])
    lower, upper, integer = variables.lower, variables.upper, variables.integer
    program = Program(
        Columns(np.zeros(len(column)), lower[column], upper[column], integer[column]),
        Rows(sparse.hstack([left, right], "csr"), rows.lower[row] - shift, rows.upper[row] - shift),
    )
    return program, row, column


def _explain(setup: Setup, conclusion: Conclusion, sentences: list[str]) -> Sequence[int]:
    """Add a sentence on the scenarios, and return the rows that conflict in them."""
    problem, naming, record = setup.problem, setup.naming, conclusion.record
    variables, planners = problem.variables, ~problem.binds_adversary
    first, uncertain = variables.of(Stage.FIRST), variables.of(Stage.UNCERTAIN)
    start, plan = np.zeros(len(variables.names)), record.plan if record else None
    scenarios = [record.worst[0][1]] if record else conclusion.conflict
    if not scenarios:  # `X` or `Ξ` is empty
        later = problem.rows_with(variables.stage != Stage.FIRST)
        rows = _conflict(setup, [start], first, planners & ~later)
        simple = ~planners & ~problem.rows_with(variables.stage != Stage.UNCERTAIN)
        simple[problem.conditions.row] = False
        simple[problem.products.row[problem.products.row >= 0]] = False
        return rows or _conflict(setup, [start], uncertain, simple)
    if plan is not None:
        start[first], first = list(naming.plan(plan).values()), first[:0]
    points = np.tile(start, (len(scenarios), 1))
    points[:, uncertain] = [list(naming.scenario(each, plan).values()) for each in scenarios]
    # Where a scenario depends on the plan, there is no one extensive form.
    exact = plan is not None or not (problem.uncertainty_set.size or problem.triples.row.size)
    start[uncertain] = problem.completed(Stage.UNCERTAIN, [*problem.nominal_scenario().values()])
    if (
        exact
        and _is_scenario(problem, start)
        and (rows := _conflict(setup, [start], first, planners))
    ):
        sentences.append("It is infeasible even if nothing fails or deviates.")
        return rows
    usual, shown = problem.nominal_scenario(), []
    for point in points:
        values = dict(zip(problem.names(Stage.UNCERTAIN), point[uncertain].tolist(), strict=True))
        shown.append(f"({differences({name: values[name] for name in usual}, usual, 5)})")
    subject = "The scenarios are" if shown[1:] else "The scenario is"
    sentences.append(f"{subject} {listing(shown, _SCENARIOS_SHOWN)}.")
    return _conflict(setup, list(points), first, planners) if exact else []


def _is_scenario(problem: Problem, point: Vector) -> bool:
    uncertain = problem.variables.of(Stage.UNCERTAIN)
    if problem.scenarios is not None:
        return bool((problem.scenarios == point[uncertain]).all(axis=1).any())
    fault = broken_bound(problem, point, uncertain)
    return not (fault or broken_row(problem, point, problem.binds_adversary))


def _conflict(setup: Setup, points: list[Vector], shared: Indices, among: Mask) -> list[int]:
    """A few of these rows that are infeasible together at the points, or none if all are not."""
    program, row, _ = extensive_form(setup.problem, points, shared)

    def infeasible(columns: Columns, kept: list[int]) -> bool:
        rows, which = program.rows, np.isin(row, kept)
        some = Rows(rows.matrix[which], rows.lower[which], rows.upper[which])
        ending = setup.search.load(Program(columns, some)).solve(Request()).ending
        return ending == Ending.INFEASIBLE

    kept: list[int] = np.flatnonzero(among).tolist()
    relaxed = evolve(program.columns, integer=np.zeros_like(program.columns.integer))
    columns = next((each for each in (relaxed, program.columns) if infeasible(each, kept)), None)
    if columns is None:
        return []
    size = len(kept)
    with suppress(Stopped):  # what is left by then conflicts too
        while size > 1:
            size = (min(size, len(kept)) + 1) // 2
            for start in reversed(range(0, len(kept), max(size, 1))):
                if infeasible(columns, rest := kept[:start] + kept[start + size :]):
                    kept = rest
    return kept


def _varied(names: list[str]) -> str:
    """A few names, among which is one of each indexed constraint if there is room."""
    firsts = {name.partition("[")[0]: name for name in reversed(names)}.values()
    shown = {*[*dict.fromkeys([*firsts, *names])][:_SHOWN]}
    return listing(sorted(names, key=lambda name: name not in shown), _SHOWN)
