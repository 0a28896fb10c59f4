"""Which vectors belong to a set whose numbers are awkward, and long lists of scenarios."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

import lagro
from lagro._solve.reformulation import reformulated
from lagro.formulation.switching import switched_form
from lagro.problem import Stage
from truth.checks import near
from truth.extensive import solve_extensive

INF = np.inf


@pytest.mark.parametrize(
    ("weights", "lower", "upper", "start"),
    [
        ("3e6 7e6 0.07", None, "1e7", 0),
        ("3e6 7e6 0.07", "1e7", "1e7", 0),
        ("-3e6 -7e6 -0.07", "-1e7", None, 0),
        ("0.1 0.2 0.3", "0.3", "0.3", 0),
        ("1e-12 2e-12 4e-12", None, "3e-12", 0),
        ("0.3 0.6 -1e10", None, "0.3", 0),
        ("123456789.1 0.07 -123456789.1", "0", "0.07", 0),
        ("30000000.1 0.07 0.03", None, "30000000.27", 1),
    ],
)
def test_members_are_those_of_exact_arithmetic(weights, lower, upper, start):
    weights, values = [Fraction(weight) for weight in weights.split()], (start, start + 1)
    sides = [Fraction(side) if side else endless for side, endless in ((lower, -INF), (upper, INF))]
    points = list(itertools.product(values, repeat=3))
    truth = [point for point in points if sides[0] <= np.dot(weights, point) <= sides[1]]
    row = [float(weight) for weight in weights], *map(float, sides)
    problem = lagro.from_matrices(np.ones(3), row, uncertain=range(3), integrality=1, bounds=values)
    step = reformulated(problem)
    found = switched_form(step.problem).uncertainty
    assert sorted(tuple(step.decode(member * 1.0, None)) for member in found.members(8)) == truth
    codes = {point: step.encode(np.array(point, float)) for point in points}
    assert [point for point, code in codes.items() if code is not None and code in found] == truth


def test_the_greedy_member_of_a_fractional_budget_is_the_best():
    problem = lagro.from_matrices(
        np.ones(12), (np.ones(12), None, 4.5), uncertain=range(12), bounds=(0, 1)
    )
    found = switched_form(reformulated(problem).problem).uncertainty
    weights = np.kron([1, 0.5], np.random.default_rng(0).normal(1, 1, (5, 12)))
    most = (weights @ found.members(10_000).T).max(axis=1)
    assert [row @ found.best(row) for row in weights] == pytest.approx(most)
    assert np.all((most <= found.ceilings(weights)) & (found.ceilings(weights) <= 1.1 * most))


@pytest.mark.parametrize("prover", ["enumeration", "farkas"])
def test_a_budget_that_is_spent_exactly(prover):
    """Both lines can be cut for 3e6 + 7e6, so the backup at 50 is needed."""
    problem = lagro.from_matrices(
        [50, 0, 0, 0, 0, 0, 100],
        [
            ([0, 3e6, 7e6, 0.07, 0, 0, 0], None, 1e7),
            (np.zeros((2, 7)), 0, 0),
            ([10, 0, 0, 0, 1, 1, 1], 10, None),
        ],
        first_stage=[0],
        uncertain=[1, 2, 3],
        integrality=[1, 1, 1, 1, 0, 0, 0],
        bounds=(0, [1, 1, 1, 1, INF, INF, INF]),
        products=[(1, 1, 4, 1), (2, 2, 5, 1)],
    )
    assert lagro.solve(problem, oracle=prover, prover=prover).objective == near(50)


def production(count, integer=False):
    """Raw material for two products, whose needs and margins are sampled. One machine may fail."""
    random = np.random.default_rng(count)
    samples = np.c_[random.uniform(-0.2, 0.2, (count, 3)), random.random(count) < 0.1]
    return lagro.from_matrices(
        [10, -140, -120, 0, 0, 0, 0],
        [
            ([0, 1, 0, 0, 0, -20, 0], 20, None),
            ([[0, 1, 1, 0, 0, 0, 0], [0, 2, 1, 0, 0, 0, 0]], None, [80, 100]),
            ([[-1, 10, 9, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0]], None, [0, 30]),
        ],
        names=["raw", "u", "v", "a", "b", "d", "down"],
        first_stage=["raw"],
        uncertain=["a", "b", "d", "down"],
        integrality=[0, integer, 0, 0, 0, 0, 1],
        bounds=([0, 0, 0, -1, -1, -1, 0], INF),
        products=[(1, "a", "v", 1), (2, "b", "u", 2), (None, "a", "u", 50), (None, "b", "v", 40)],
        conditions=[(4, "down", 1)],
        scenarios=samples,
    )


@pytest.mark.parametrize(
    ("count", "integer", "choices"),
    [
        (150, False, {}),
        (10, True, {}),
        (10, False, {"master": "extensive"}),
        (10, False, {"master": "cutting-planes"}),
    ],
)
def test_a_list_agrees_with_the_extensive_form(count, integer, choices):
    problem = production(count, integer)
    result = lagro.solve(problem, gap=1e-6, **choices)
    assert (result.status, result.objective) == ("optimal", near(solve_extensive(problem)[1]))
    assert list(result.worst_case.values()) in problem.scenarios.tolist()
    assert ("binary" in result.choices["uncertainty"]) == (choices == {"master": "cutting-planes"})


def test_a_short_list_of_failures_keeps_the_methods_for_binaries():
    problem = lagro.load("facility", budget=2)
    count = len(problem.names(Stage.UNCERTAIN))
    problem = evolve(problem, scenarios=np.eye(count)[:2] + np.eye(count)[1:3])
    result = lagro.solve(problem)
    assert result.choices["uncertainty"] == "a binary for each listed scenario"
    assert result.objective == pytest.approx(solve_extensive(problem)[1], 1e-4)


def test_a_long_list_takes_far_fewer_solver_calls_than_it_has_scenarios():
    problem = production(1000)
    result = lagro.solve(problem)
    assert result.certificate == "enumeration of all 1,000 scenarios"
    assert result.components["backend:auto"].calls < 1000
    ranked = lagro.evaluate(problem, result.first_stage, top=2).worst_scenarios
    assert ranked[0].cost == near(result.objective)
    assert ranked[1].cost <= ranked[0].cost
    assert ranked[1].scenario != ranked[0].scenario
