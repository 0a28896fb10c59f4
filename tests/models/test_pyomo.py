import io
import math

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import lagro
from lagro.problem import Stage
from truth.extensive import solve_extensive


@pytest.fixture
def m():
    """Stock costs 2 now and 3 later, and demand is 1 or 5: the optimum is 10."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.u = pyo.Var(within=pyo.Binary)
    m.y = pyo.Var(within=pyo.NonNegativeReals)
    m.base = pyo.Param(initialize=1, mutable=True)
    m.price = pyo.Param(initialize=3, mutable=True)
    m.cover = pyo.Constraint(expr=m.x + m.y >= m.base + 4 * m.u)
    m.cost = pyo.Objective(expr=2 * m.x + m.price * m.y)
    return m


def optimum(m, uncertain=(), scenarios=None):
    return solve_extensive(lagro.from_model(m, m.x, [m.u, uncertain], scenarios))[1]


def printed(m):
    text = io.StringIO()
    m.pprint(text)
    return text.getvalue()


def test_blocks_slices_references_and_names(m):
    m.site = pyo.Block(["a", "b"])
    for site in m.site.values():
        site.open = pyo.Var([1], ["p", "q"], within=pyo.Binary)
    m.alias = pyo.Reference(m.site[:].open[1, "p"])
    expected = ["site[a].open[1,p]", "site[b].open[1,p]"]
    for listed in (m.alias, m.site[:].open[1, "p"], {0: (v for v in m.alias.values())}):
        assert lagro.from_model(m, listed, m.u).names(Stage.FIRST) == expected
    assert len(lagro.from_model(m, [m.site, m.site["a"]], m.u).names(Stage.FIRST)) == 4


def test_inactive_parts_are_left_out_and_expressions_read(m):
    m.off = pyo.Block()
    m.off.never = pyo.Constraint(expr=m.y * m.x <= -1)
    m.off.deactivate()
    m.cost.deactivate()
    m.spent = pyo.Expression(expr=2 * m.x + 3 * m.y)
    m.profit = pyo.Objective(expr=100 - m.spent, sense=pyo.maximize)
    assert optimum(m) == pytest.approx(90)


def test_fixed_variables_are_constants(m):
    m.rate = pyo.Var(within=pyo.Integers)
    m.rate.fix(4)
    m.cost.expr = 2 * m.x + m.rate * m.y
    m.x.fix(1)
    assert optimum(m) == pytest.approx(18)
    m.u.fix(0)
    assert optimum(m) == pytest.approx(2)


@pytest.mark.parametrize("vanishes", ["fixed", "times zero"])
def test_a_row_whose_decision_vanishes_does_not_shrink_the_set(m, vanishes):
    m.limit = pyo.Constraint(expr=(m.x if vanishes == "fixed" else 0 * m.x) >= m.u)
    if vanishes == "fixed":
        m.x.fix(0)
    assert optimum(m) == math.inf


def test_a_range_with_variables_in_its_sides(m):
    m.band = pyo.Constraint(expr=pyo.inequality(m.u, m.y, m.x - 1))
    m.x.setub(3.5)
    assert optimum(m) == pytest.approx(11.5)


def test_parameters_in_costs_sides_and_bounds(m):
    listed = [{"base": 6, "price": 1}, {"base": 2}, {"price": 9}]
    before = printed(m)
    assert optimum(m, [m.base, m.price], listed) == pytest.approx(6.375)  # x = 3/8
    assert printed(m) == before
    m.y.setlb(m.price - 8)
    assert optimum(m, [m.base, m.price], listed) == pytest.approx(9)
    m.exact = pyo.Constraint(expr=m.x + m.y == m.base)
    assert optimum(m, m.base, [{"base": 2}, {"base": 7}]) == pytest.approx(4 + 15)


def test_scenarios_replace_a_fixed_value(m):
    m.u.fix(0)
    assert optimum(m, scenarios=[{}, {"u": 1}]) == pytest.approx(10)


def test_the_solution_is_written_back(m):
    m.x.setub(4)
    problem = lagro.from_model(m, m.x, [m.u, m.base], [{"base": 2.5}, {"base": 3, "u": 1}])
    result = lagro.solve(problem)
    assert result.worst_case == {"u": 1, "base": 3}
    lagro.load_solution(m, result)
    assert [pyo.value(v) for v in (m.x, m.u, m.base, m.y)] == pytest.approx([4, 1, 3, 3])
    assert pyo.value(m.cost) == pytest.approx(result.objective)


def test_a_foreign_or_empty_result_changes_nothing(m):
    ending = {"status": lagro.Status.TIME_LIMIT, "objective": 1, "objective_proved": 0, "bound": 0}
    with pytest.raises(lagro.InputError, match="no solution to load"):
        lagro.load_solution(m, lagro.Result(**ending))
    with pytest.raises(lagro.InputError, match="'z', which is not in this model"):
        lagro.load_solution(m, lagro.Result(**ending, first_stage={"x": 1, "z": 1}))
    assert m.x.value is None


def stranger():
    other = pyo.ConcreteModel()
    other.z = pyo.Var()
    return other


OTHER = stranger()
EXTRAS = {
    "two objectives": (lambda m: pyo.Objective(expr=m.x), "several active objectives"),
    "three factors": (lambda m: pyo.Constraint(expr=m.u * m.x * m.y <= 1), "nonlinear term"),
    "logarithm": (lambda m: pyo.Constraint(expr=pyo.log(m.y) <= 1), "nonlinear term"),
    "NaN": (lambda m: pyo.Constraint(expr=math.nan * m.x + m.y <= 1), "NaN"),
    "infinite": (lambda m: pyo.Constraint(expr=math.inf * m.x + m.y <= 1), "infinite"),
    "NaN side": (lambda m: pyo.Constraint(expr=m.y <= math.nan), "NaN"),
    "NaN bound": (lambda m: pyo.Var(bounds=(math.nan, 1)), "NaN"),
    "by zero": (lambda m: pyo.Constraint(expr=m.y / (m.base - 1) <= 1), "cannot be evaluated"),
    "SOS": (lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1), "an upper bound"),
    "logic": (lambda m: pyo.LogicalConstraint(expr=pyo.BooleanConstant(True)), "not supported"),
    "disjunction": (lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]), "not supported"),
    "domain": (lambda m: pyo.Var(within=pyo.RangeSet(0, 6, 2)), "not a range"),
}


@pytest.mark.parametrize(("extra", "message"), EXTRAS.values(), ids=EXTRAS)
def test_what_cannot_be_read_is_named(m, extra, message):
    m.extra = extra(m)
    with pytest.raises(lagro.InputError, match=message) as caught:
        lagro.from_model(m, m.x, m.u)
    assert "'extra" in str(caught.value)


def test_models_that_are_not_whole(m):
    with pytest.raises(lagro.InputError, match="create_instance"):
        lagro.from_model(pyo.AbstractModel())
    m.foreign = pyo.Constraint(expr=OTHER.z <= m.y)
    with pytest.raises(lagro.InputError, match="'z' belongs to another model"):
        lagro.from_model(m)
    m.cost.deactivate()
    m.foreign.deactivate()
    assert lagro.from_model(m).warnings == (
        "No objective is active, so any feasible plan will do.",
    )


def test_parameters_that_cannot_vary(m):
    m.frozen = pyo.Param(initialize=1)
    m.blank = pyo.Param(mutable=True)
    with pytest.raises(lagro.InputError, match=r"'frozen'.*mutable=True"):
        optimum(m, m.frozen, [{}])
    with pytest.raises(lagro.InputError, match=r"'base' is a Param.*`scenarios`"):
        optimum(m, m.base)
    with pytest.raises(lagro.InputError, match="no finite value for 'blank'"):
        optimum(m, m.blank, [{}])
