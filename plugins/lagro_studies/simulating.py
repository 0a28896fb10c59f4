"""`lagro.simulate`: a plan tried on given days."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.clock import Clock
from lagro.errors import InputError
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.replay import (
    backend_of,
    broken_row,
    pipeline_of,
    plan_values,
)
from lagro.result import Result
from lagro.tolerances import INTEGRAL
from lagro.wording import number
from lagro_studies.responding import Responder
from lagro_studies.simulation import Simulation
from lagro_studies.spreading import spread
from lagro_toolkit.samples import Samples, check_reach, read_samples

# The days are cut into pieces, each with a model of its own, whatever the number of threads.
_PIECES = 16
_LONGEST_PIECE = 200
_PROBES = 3  # days that show how large the costs are


def simulate(
    problem: Problem,
    plan: Mapping[str, float] | Result,
    samples: Any,
    pipeline: Pipeline | None = None,
    *,
    client: Any = None,
    **choices: Any,
) -> Simulation:
    """Find a plan's cost and best response on each of any days, in the uncertainty set or not.

    A time limit or Ctrl-C keeps the days that were solved.

    Args:
        problem: The problem.
        plan: A value for every first-stage variable, or a result.
        samples: The days: a list of dicts, a data frame, a CSV file or a workbook. A name that is
            left out has its nominal value.
        pipeline: Its backend, threads and time limit are used, and for quadratic costs its gap.
        client: A Dask client, whose workers then share the days.
        **choices: Fields of `Pipeline`, which override `pipeline`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a lagro.Problem, not a {type(problem).__name__}.")
    pipeline = pipeline_of(pipeline, choices)
    clock = Clock(pipeline.time_limit)
    plan = plan.first_stage if isinstance(plan, Result) else plan
    days = read_samples(samples, problem.nominal_scenario())
    check_reach(problem, days)
    problem = _refined(problem, plan, days, pipeline, clock)
    decisions = _admitted(problem, plan)
    table = problem.completed(Stage.UNCERTAIN, days.values)
    _check_conditions(problem, days, table)
    warnings = [*days.warnings, *_doubts(problem, decisions, days, table)]

    distinct, of_day = _distinct(table)
    count = max(min(_PIECES, len(distinct)), math.ceil(len(distinct) / _LONGEST_PIECE))
    threads = pipeline.thread_count if backend_of(pipeline).concurrent else 1
    responder, pieces = Responder(problem, decisions, pipeline), np.array_split(distinct, count)
    answers = []
    with suppress(KeyboardInterrupt), clock.catching_interrupts():
        for answer in spread(responder, pieces, clock, warnings, threads, client):
            answers.append(answer)
    names = problem.names(Stage.RECOURSE)
    for piece in pieces[len(answers) :]:
        answers.append((np.full(len(piece), math.nan), sparse.csr_array((len(piece), len(names)))))
    costs = np.concatenate([costs for costs, _ in answers])[of_day]
    responses = sparse.vstack([responses for _, responses in answers], format="csr")[of_day]
    if unsolved := int(np.isnan(costs).sum()):
        warnings.append(
            f"{unsolved:,} of the {len(costs):,} days were not solved, and no figure counts them."
        )
    if problem.approximation:
        error = number(problem.approximation.error)
        warnings.append(f"The quadratic costs are approximated: a day may be better by {error}.")
    own = [place for place, name in enumerate(names) if name not in problem.auxiliary]
    return Simulation(
        costs=tuple(costs.tolist()),
        samples=days,
        nominal=problem.nominal,
        maximise=problem.maximise,
        warnings=tuple(warnings),
        seconds=clock.elapsed,
        response_names=problem.own_names(Stage.RECOURSE),
        response_rows=responses[:, own],
    )


def _refined(
    problem: Problem, plan: Mapping[str, float], days: Samples, pipeline: Pipeline, clock: Clock
) -> Problem:
    """The problem, with the error of its secants within the gap at the costs of a few days."""
    while approximation := problem.approximation:
        table = problem.completed(Stage.UNCERTAIN, days.values[:_PROBES])
        costs, _ = Responder(problem, _admitted(problem, plan), pipeline)(
            table, Clock(clock.remaining)
        )
        wanted = pipeline.gap * abs(costs[np.isfinite(costs)]).min(initial=math.inf)
        finer = (
            approximation.refined(problem, wanted / 2)
            if 0 < wanted < approximation.error
            else problem
        )
        if not finer.approximation or finer.approximation.error >= approximation.error:
            break
        problem = finer
    return problem


def _admitted(problem: Problem, plan: Mapping[str, float]) -> Vector:
    decisions, values = plan_values(problem, plan), np.zeros(len(problem.variables.names))
    values[problem.variables.of(Stage.FIRST)] = decisions
    later = problem.rows_with(problem.variables.stage != Stage.FIRST)
    own_rows = ~later & ~problem.binds_adversary
    if fault := broken_row(problem, values, own_rows, share=INTEGRAL):
        raise InputError(f"The plan {fault}.")
    return decisions


def _check_conditions(problem: Problem, days: Samples, table: Vector) -> None:
    """A row that holds only while a variable is 0, or 1, means nothing at 0.5."""
    switches = np.unique(problem.conditions.parameter)
    values = table[:, np.searchsorted(problem.variables.of(Stage.UNCERTAIN), switches)]
    for row, column in np.argwhere(~np.isin(values, (0, 1)))[:1]:
        raise InputError(
            f"The sample {days.labels[row]} sets {problem.variables.names[switches[column]]!r} to "
            f"{values[row, column]:g}. It switches a constraint, so it must be 0 or 1."
        )


def _doubts(problem: Problem, plan: Vector, days: Samples, table: Vector) -> Iterator[str]:
    """A day may lie outside the set. But an equation of the set may define a name that the day
    left out, and a row with decisions may say that this plan prevents what happens on it."""
    variables, rows = problem.variables, problem.constraints
    added = np.array([name in problem.auxiliary for name in variables.names], np.float64)
    telling = problem.binds_adversary & (rows.lower == rows.upper)
    telling[problem.uncertainty_set] = True
    telling &= abs(rows.matrix) @ added == 0
    values = np.zeros(len(variables.names))
    values[variables.of(Stage.FIRST)] = plan
    for label, day in zip(days.labels, table, strict=True) if telling.any() else ():
        values[variables.of(Stage.UNCERTAIN)] = day
        if fault := broken_row(problem, values, telling, share=INTEGRAL):
            yield f"The sample {label} {fault} in the uncertainty set, and was used as it is."
            return


def _distinct(table: Vector) -> tuple[Vector, Indices]:
    """The distinct rows in their first order, and the place of each row among them."""
    places: dict[bytes, int] = {}
    of_row = np.array([places.setdefault(row.tobytes(), len(places)) for row in table + 0.0])
    return table[np.unique(of_row, return_index=True)[1]], of_row
