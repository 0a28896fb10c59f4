"""Big-Ms and squares in samples outside the set, and stages that a library's spelling hides."""

import pytest

import lagro

gp = pytest.importorskip("gurobipy")


@pytest.fixture
def m():
    with gp.Model() as model:
        yield model


def indicator(m, x, d):
    y = m.addVar()
    m.addGenConstrIndicator(x, 1, y - d >= 0)
    return y, 0


def ordered_set(m, x, d):
    y = m.addVars(2)
    m.addConstr(y.sum() <= d)
    m.addSOS(1, [y[0], y[1]])
    return -y.sum(), -15


def concave_curve(m, x, d):
    y = m.addVar()
    m.addGenConstrPWL(d, y, [0, 5, 10], [0, 10, 15])
    return y, 20


def square(m, x, d):
    y = m.addVar()
    m.addConstr(y <= d)
    return y * y - 100 * y, 15**2 - 1500


@pytest.mark.parametrize("as_range", [False, True])
@pytest.mark.parametrize("piece", [indicator, ordered_set, concave_curve, square])
def test_a_sample_outside_the_set_has_its_true_cost_or_is_refused(m, piece, as_range):
    x, d = m.addVar(vtype="B", name="x"), m.addVar(ub=float("inf") if as_range else 10, name="d")
    if as_range:
        m.addRange(d, 0, 10)
    cost, at_15 = piece(m, x, d)
    m.setObjective(x + cost)
    problem, near, far = lagro.from_model(m, x, d), [{"d": 15}], [{"d": 1}, {"d": 45}]
    assert problem.reach == {"d": (0, 20)}
    assert lagro.simulate(problem, {"x": 0}, near).costs == pytest.approx([at_15], rel=1e-4)
    result = lagro.solve(problem, criterion="mean", samples=near)
    assert (result.status, result.objective) == ("optimal", pytest.approx(at_15, rel=1e-4))
    with pytest.raises(lagro.InputError, match=r"sample 2 sets 'd' to 45.* from 0 to 20"):
        lagro.simulate(problem, {"x": 0}, far)
    with pytest.raises(lagro.InputError, match="sample 2 sets 'd' to 45"):
        lagro.solve(problem, criterion="mean", samples=far)


def test_pieces_that_need_no_bound_from_the_set_take_any_sample(m):
    x, d = m.addVar(vtype="B", name="x"), m.addVar(ub=10, name="d")
    y, rush, bill = m.addVar(ub=4), m.addVar(), m.addVar(obj=1)
    m.addConstr(y + rush >= d)
    m.addGenConstrIndicator(x, 0, y <= 0)
    m.addGenConstrPWL(rush, bill, [0, 1, 2], [0, 1, 3])
    problem = lagro.from_model(m, x, d)
    assert lagro.simulate(problem, {"x": 1}, [{"d": 104}]).costs == pytest.approx([199])


def test_a_curve_whose_result_is_planned_must_equal_it_in_every_scenario(m):
    result, d = m.addVar(obj=1), m.addVar(ub=2)
    m.addGenConstrPWL(d, result, [0, 1, 2], [0, 1, 3])
    assert lagro.solve(lagro.from_model(m, result, d)).status == "infeasible"


def test_a_failure_leaves_a_range_on_the_plan_alone(m):
    x, y = m.addVars(2, vtype="B", obj=10), m.addVar(obj=1)
    m.addRange(x.sum(), 1, 2)
    m.addConstr(y + x.sum() >= 1)
    result = lagro.solve(lagro.from_model(m, x, lagro.fail(x)))
    assert (result.status, result.objective) == ("optimal", pytest.approx(11))


@pytest.mark.parametrize(
    "tie",
    [lambda m, x, y: m.addSOS(1, [x, y]), lambda m, x, y: m.addGenConstrPWL(x, y, [0, 2], [0, 3])],
)
def test_a_plan_that_a_piece_ties_to_the_response_cannot_fail(m, tie):
    x, y = m.addVar(ub=2, name="x"), m.addVar(ub=5)
    tie(m, x, y)
    with pytest.raises(lagro.InputError, match=r"'x' stands in .* SOS or piecewise-linear"):
        lagro.from_model(m, x, lagro.fail([x]))
