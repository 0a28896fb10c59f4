"""The deterministic plan and the nominal cost, against which a robust plan is judged."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

import lagro
from lagro.arrays import Vector
from lagro.clock import Clock
from lagro.errors import LagroError
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.replay import broken_bound, broken_row, certain
from lagro.result import Result
from lagro_studies.simulating import simulate
from lagro_studies.simulation import Simulation


@frozen(kw_only=True)
class Outcome:
    """A plan in the nominal scenario, in its worst case, and on some days. None is not known."""

    plan: Mapping[str, float]
    nominal: Result | None = None
    worst: Result | None = None
    simulation: Simulation | None = None


@frozen
class Comparison:
    """A result's plan beside the deterministic one. `note` says why that one is missing."""

    own: Outcome
    deterministic: Outcome | None = None
    note: str | None = None


def compare(result: Result, simulation: Simulation | None, time_limit: float) -> Comparison:
    """Solve what the comparison needs. Each solve may take half of the time that is left."""
    problem, clock, backend = result.problem, Clock(time_limit), result.pipeline.backend
    options = {name: values for name, values in result.pipeline.options.items() if name == backend}
    is_worst = result.about.get("evaluated") != "scenario" and not getattr(
        result, "criterion", None
    )
    own = Outcome(
        plan=result.first_stage, worst=result if is_worst else None, simulation=simulation
    )
    if not isinstance(problem, Problem):
        return Comparison(
            own, note="The model is not at hand: give its file to lagro report --from."
        )

    def limited() -> Pipeline:
        return Pipeline(backend=backend, options=options, time_limit=clock.remaining / 2)

    try:
        own = evolve(own, worst=own.worst or lagro.evaluate(problem, own.plan, limited()))
        if (nominal := nominal_problem(problem)) is None:
            return Comparison(own, note="The model has no nominal scenario: 0 is outside its set.")
        own = evolve(own, nominal=lagro.evaluate(nominal, own.plan, limited()))
        best = lagro.solve(nominal, limited())
        if not math.isfinite(best.objective):
            return Comparison(own, note=f"The deterministic problem ended as '{best.status}'.")
        days = simulation and simulate(problem, best, simulation.samples, limited())
        worst = lagro.evaluate(problem, best.first_stage, limited())
    except LagroError as error:
        return Comparison(own, note=str(error))
    return Comparison(
        own, Outcome(plan=best.first_stage, nominal=best, worst=worst, simulation=days)
    )


def nominal_problem(problem: Problem) -> Problem | None:
    """The problem in which nothing is uncertain, or None if the model has no nominal scenario.

    A variable with no nominal value of its own is 0. That is right for a failure or a deviation,
    and not for a demand between 80 and 120.
    """
    scenario = problem.completed(Stage.UNCERTAIN, list(problem.nominal_scenario().values()))
    return certain(problem, scenario) if _is_usual(problem, scenario) else None


def _is_usual(problem: Problem, scenario: Vector) -> bool:
    variables, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    known = problem.nominal.keys() | problem.auxiliary.keys()
    guessed = np.array([name not in known for name in problem.names(Stage.UNCERTAIN)], np.bool_)
    if problem.scenarios is not None:
        listed = problem.scenarios
        around_zero = (listed.min(axis=0) <= 0) & (listed.max(axis=0) >= 0)
        return bool((around_zero | (listed == 1).all(axis=0))[guessed].all())
    values = np.zeros(len(variables.names))
    values[columns] = scenario
    amounts = columns[guessed & ~(variables.integer & (variables.upper <= 1))[columns]]
    rows = problem.binds_adversary & problem.rows_with(np.isin(np.arange(len(values)), amounts))
    rows[problem.uncertainty_set] = False
    return not (broken_bound(problem, values, amounts) or broken_row(problem, values, rows))
