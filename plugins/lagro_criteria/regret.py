"""The most that a plan loses against the best plan for the scenario that comes."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.contracts import Criterion
from lagro.errors import InputError
from lagro.formulation.algebra import Builder, picking, stacked
from lagro.problem import OBJECTIVE, Conditions, Constraints, Problem, Products, Stage, Variables
from lagro.valuation import History, Valuation
from lagro_criteria.options import require_exact_costs


@frozen
class Regret(Criterion):
    """The most that the plan loses, in any scenario, against the best plan for that scenario.

    `max_Ξ [Q(x, ξ) − min_x' Q(x', ξ)]`, where `x'` need survive only `ξ`.
    """

    name = "regret"
    needs_samples = False

    def valuation(self, problem: Problem, history: History) -> Valuation:
        require_exact_costs(problem, "The criterion 'regret'")
        if problem.scenarios is None:
            _check_products(problem)
        builder = Builder()
        worst = builder.columns(1, lower=-np.inf)
        return Valuation(program=builder.program(worst), roaming=worst, hindsight=with_hindsight)


def _check_products(problem: Problem) -> None:
    """A decision in hindsight is an uncertain variable, and two continuous ones have no product."""
    variables, terms = problem.variables, problem.products
    real = ~variables.integer & (variables.lower < variables.upper)
    for term in np.flatnonzero(real[terms.parameter] & real[terms.variable])[:1]:
        one, other = (variables.names[j[term]] for j in (terms.parameter, terms.variable))
        raise InputError(
            f"The criterion 'regret' cannot be proved where the continuous uncertain variable "
            f"{one!r} multiplies the continuous variable {other!r}. Make either an integer, or "
            "list the scenarios."
        )


def with_hindsight(problem: Problem, most: float) -> Problem:
    """The adversary also picks a rival plan and its response, whose loss is taken off the plan's.

    So it picks the best ones. Their loss is at most `most`, which bounds what has a cost.
    """
    if problem.triples.row.size:
        raise InputError(
            "With terms of three factors, the criterion 'regret' needs a list of scenarios, or a "
            "set of few members."
        )
    old, rows, terms, conditions = (
        problem.variables,
        problem.constraints,
        problem.products,
        problem.conditions,
    )
    size, height = len(old.names), len(rows.names)
    decisions, copied = (
        np.flatnonzero(old.stage != Stage.UNCERTAIN),
        np.flatnonzero(~problem.binds_adversary),
    )
    width, sense = size + len(decisions), -1.0 if problem.maximise else 1.0
    rival = np.arange(size)
    rival[decisions] = size + np.arange(len(decisions))
    moved = picking(rival, width)
    # The new place of each row, and last that of the objective: the row that bounds the loss.
    place = np.full(height + 1, -1)
    place[np.r_[copied, height]] = height + np.arange(len(copied) + 1)
    again, in_cost = place[terms.row] >= 0, terms.row == OBJECTIVE
    switched = place[conditions.row] >= 0
    limit = sense * most - problem.constant
    return evolve(
        problem,
        variables=Variables(
            names=[*old.names, *(f"{old.names[j]} in hindsight" for j in decisions)],
            stage=np.r_[old.stage, np.full(len(decisions), Stage.UNCERTAIN)],
            lower=np.r_[old.lower, old.lower[decisions]],
            upper=np.r_[old.upper, old.upper[decisions]],
            integer=np.r_[old.integer, old.integer[decisions]],
        ),
        constraints=Constraints(
            names=[*rows.names, *(f"{rows.names[i]} in hindsight" for i in copied), "hindsight"],
            matrix=stacked(
                [
                    rows.matrix,
                    rows.matrix[copied] @ moved,
                    sparse.csr_array(problem.cost[None]) @ moved,
                ],
                width,
            ),
            lower=np.r_[rows.lower, rows.lower[copied], limit if problem.maximise else -np.inf],
            upper=np.r_[rows.upper, rows.upper[copied], np.inf if problem.maximise else limit],
        ),
        cost=np.r_[problem.cost, np.zeros(len(decisions))] - problem.cost @ moved,
        constant=0.0,
        products=Products(
            row=np.r_[terms.row, place[terms.row[again]], terms.row[in_cost]],
            parameter=np.r_[terms.parameter, terms.parameter[again], terms.parameter[in_cost]],
            variable=np.r_[
                terms.variable, rival[terms.variable[again]], rival[terms.variable[in_cost]]
            ],
            coefficient=np.r_[
                terms.coefficient, terms.coefficient[again], -terms.coefficient[in_cost]
            ],
        ),
        conditions=Conditions(
            row=np.r_[conditions.row, place[conditions.row[switched]]],
            parameter=np.r_[conditions.parameter, conditions.parameter[switched]],
            value=np.r_[conditions.value, conditions.value[switched]],
        ),
        settled=problem.binds_adversary,
    )
