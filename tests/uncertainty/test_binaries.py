"""Every kind of uncertainty keeps its members and its optimum when it is written in binaries."""

import itertools

import numpy as np
import pytest

import lagro
from lagro._solve.reformulation import reformulated
from lagro.problem import Stage
from truth.extensive import scenarios, solve_extensive
from truth.sets import vertices

INF = np.inf


def in_binaries(problem):
    return reformulated(problem, real_scenarios=False)


def members(problem):
    """The user's values of each binary scenario, after checking the way back."""
    encoding = in_binaries(problem)
    binary = encoding.problem
    points = [np.array(list(scenario.values())) for scenario in scenarios(binary)]
    for point in points:
        assert np.array_equal(encoding.encode(encoding.decode(point, None)), point)
    return sorted(tuple(encoding.decode(point, None)) for point in points)


def only_uncertain(count, constraints=(), **options):
    return lagro.from_matrices(np.ones(count), constraints, uncertain=range(count), **options)


def test_binaries_are_left_alone():
    problem = only_uncertain(3, ([1, 1, 1], 1, 1), integrality=1, bounds=(0, 1))
    assert in_binaries(problem).problem is problem
    assert members(problem) == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]


def test_integers_get_bounds_from_rows_and_one_code_each():
    problem = only_uncertain(2, ([1, 2], -INF, 4.5), integrality=1, bounds=([-1.5, 1], INF))
    assert members(problem) == [(-1, 1), (-1, 2), (0, 1), (0, 2), (1, 1), (2, 1)]


@pytest.mark.parametrize("values", [[0.5], [-1], [8], [np.nan]])
def test_values_without_binaries_have_no_code(values):
    encoding = in_binaries(only_uncertain(1, integrality=1, bounds=(0, 7)))
    assert encoding.encode(np.array(values)) is None


def test_listed_values_come_back_exactly_and_once():
    listed = [[0.1, 1], [0.3, 0], [0.1, 1], [-7.7, 1]]
    problem = only_uncertain(2, scenarios=listed, bounds=(None, None))
    assert members(problem) == [(-7.7, 1), (0.1, 1), (0.3, 0)]
    assert in_binaries(problem).encode(np.array([0.3, 1])) is None


@pytest.mark.parametrize("value", [0, 1])
def test_products_and_conditions_in_the_set_become_linear(value):
    problem = only_uncertain(
        3,
        ([[0, 1, 1], [0, 1, 0]], [2, -INF], [3, 4]),
        integrality=1,
        bounds=([0, 0, -1], [1, 2, 2]),
        conditions=[(0, 0, value)],
        products=[(1, 1, 2, 1), (1, 2, 2, 0.5)],
    )
    assert members(problem) == [
        (a, b, c)
        for a, b, c in itertools.product(range(2), range(3), range(-1, 3))
        if (a != value or 2 <= b + c <= 3) and b + b * c + c * c / 2 <= 4
    ]


@pytest.mark.sample(3)
@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_that_of_the_extensive_form(seed):
    random = np.random.default_rng(seed)
    stage = random.permutation([0, 0, 1, 1, 1, 2, 2])
    uncertain, decisions = np.flatnonzero(stage == 1), np.flatnonzero(stage != 1)
    lower, upper = np.where(stage == 1, random.integers(-2, 2, 7), -9), np.full(7, 9)
    upper[uncertain] = lower[uncertain] + random.integers(0, 3, 3)
    lower[uncertain[0]], upper[uncertain[0]] = 0, 1
    listed = random.uniform(lower[uncertain], upper[uncertain], (3, 3))
    listed[:, 0] = random.integers(0, 2, 3)
    problem = lagro.from_matrices(
        random.integers(-3, 4, 7),
        (random.integers(1, 4, (3, 7)), -INF, random.integers(-3, 4, 3)),
        first_stage=stage == 0,
        uncertain=uncertain,
        integrality=(stage == 1) * (seed % 2),
        bounds=(lower, upper),
        products=[
            (row, random.choice(uncertain), random.choice(decisions), random.normal())
            for row in (None, 0, 1, 1)
        ],
        conditions=[(2, uncertain[0], seed % 3 % 2)],
        scenarios=None if seed % 2 else listed,
        constant=3,
    )
    binary = in_binaries(problem).problem
    assert binary.scenarios is None
    assert binary.names(Stage.RECOURSE) == problem.names(Stage.RECOURSE)
    assert solve_extensive(binary)[1] == pytest.approx(solve_extensive(problem)[1])
    if problem.scenarios is not None:
        result = lagro.solve(problem)
        assert result.objective == pytest.approx(solve_extensive(problem)[1], 2e-4)


@pytest.mark.slow
def test_a_continuous_set_that_becomes_binary_keeps_its_vertices():
    random, reduced = np.random.default_rng(0), 0
    for _ in range(30):
        matrix = random.choice([0, 1, -1, 2], (2, 3), p=[0.3, 0.58, 0.1, 0.02])
        upper = random.choice([0, 1, 1.5, 2, 9.5, 1.37], 2, p=[0.05, 0.4, 0.15, 0.2, 0.05, 0.15])
        scale = random.choice([1, 0.1, 1e4, 1 / 3], 2)
        problem = only_uncertain(3, (matrix * scale[:, None], -INF, upper * scale), bounds=(0, 1))
        if in_binaries(problem).problem.variables.integer.all():
            reduced += 1
            points = np.array(members(problem))
            assert np.all(points @ matrix.T <= upper + 1e-9)
            corners = {tuple(np.round(list(corner.values()), 6)) for corner in vertices(problem)}
            assert corners <= set(map(tuple, points.round(6)))
    assert 15 < reduced < 30


@pytest.mark.parametrize("sides", [(-INF, 2.37), (2.37, 2.37), (27.63, INF), (1, 2.37)])
def test_a_fractional_budget_takes_two_binaries_for_each_variable(sides):
    problem = only_uncertain(30, (np.full(30, 0.05), *sides), bounds=(0, 20))
    variables = reformulated(problem).problem.variables
    assert (len(variables.names), variables.integer.all()) == (60, True)


GRID = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6)), np.ones(36)])
WINDOWS = np.array([np.roll([1, 1, 1] + [0] * 17, start) for start in range(18)])
CHAIN = (np.eye(20) - np.eye(20, k=1))[:-1]


@pytest.mark.parametrize("matrix", [GRID, WINDOWS, CHAIN], ids=["grid", "windows", "chain"])
def test_large_structured_budgets_are_accepted(matrix):
    sides = 2 if matrix.min() == 0 else 0
    problem = only_uncertain(matrix.shape[1], (-0.7 * matrix, -0.7 * sides, INF), bounds=(0, 1))
    assert in_binaries(problem).problem.variables.integer.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"integrality": 1}, r"'x\[0\]' ranges from 0 to inf. Give it bounds"),
        ({"integrality": 1, "bounds": (0, 2), "conditions": [(0, 0, 1)]}, "must be binary"),
        ({"scenarios": [[0, 0], [0, -1]]}, r"scenarios\[1\] sets 'x\[1\]' to -1"),
        ({"scenarios": [[0.5, 0]], "integrality": 1}, r"scenarios\[0\] sets 'x\[0\]' to 0.5"),
        ({"scenarios": [[0, 1], [0, 3]]}, r"scenarios\[1\] breaks the constraint 'row 0'"),
        ({"scenarios": [[2, 1]], "products": [(0, 0, 1, 1)]}, "breaks the constraint"),
        ({"scenarios": []}, "empty"),
    ],
)
def test_other_refusals_name_their_cause(options, message):
    with pytest.raises(lagro.InputError, match=message):
        only_uncertain(2, ([0, 1], 0, 2), **options)
