"""A simulation against hand-worked costs, and against SciPy on the user's own rows."""

import math
import os

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import lagro
from lagro._solve.live_search import LiveSearch
from lagro_studies import responding


def plants(scenarios=({"cap[a]": 0}, {"cap[b]": 0}), maximise=False, unit=1.0):
    """Two plants of 60 owe 100. A backup costs 10 a unit, and up to 30 may be short at 50."""
    m = pyo.ConcreteModel()
    m.cap = pyo.Param(["a", "b"], initialize=60, mutable=True)
    m.backup, m.short = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 30))
    m.make = pyo.Var(["a", "b"], within=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(["a", "b"], rule=lambda m, p: unit * m.make[p] <= unit * m.cap[p])
    m.serve = pyo.Constraint(expr=m.backup + sum(m.make[:]) + m.short >= 100)
    m.room = pyo.Constraint(expr=2 * m.backup <= 300)
    cost = 10 * m.backup + sum(m.make[:]) + 50 * m.short
    m.cost = pyo.Objective(expr=-cost if maximise else cost, sense=-1 if maximise else 1)
    return lagro.from_model(m, [m.backup], [m.cap], scenarios=list(scenarios))


DAYS = [{}, {"cap[a]": 0}, {"cap[a]": 0, "cap[b]": 50}, {"cap[a]": 0, "cap[b]": 0}, {}]
COSTS = [460, 460, 950, math.inf, 460]


@pytest.mark.parametrize("sign", [1, -1])
def test_days_inside_the_set_and_outside(sign, backend):
    run = lagro.simulate(plants(maximise=sign < 0), {"backup": 40}, DAYS, backend=backend)
    assert run.costs == pytest.approx([sign * cost for cost in COSTS])
    assert (run.broken, run.mean, run.worst) == ([3], sign * math.inf, sign * math.inf)
    assert (run.mean_served, run.quantile(0.5)) == pytest.approx((sign * 582.5, sign * 460))
    assert run.response(2) == pytest.approx({"short": 10, "make[a]": 0, "make[b]": 50})
    assert run.response(3) == {}
    assert run.tables()["days"][2]["what happens"] == "cap[a] = 0 (-100%), cap[b] = 50 (-16.7%)"


def test_tiny_coefficients_are_not_dropped():
    assert lagro.simulate(plants(unit=1e-11), {"backup": 40}, DAYS).costs == pytest.approx(COSTS)


def test_weights_count_in_means_and_quantiles():
    days = [{"weight": 3}, {"cap[a]": 0, "cap[b]": 50, "weight": 1}, {**DAYS[3], "weight": 0}]
    run = lagro.simulate(plants(), {"backup": 40}, days)
    assert (run.mean, run.quantile(0.75), run.quantile(0.76)) == pytest.approx((582.5, 460, 950))


@pytest.mark.parametrize("seed", range(6))
def test_random_days_agree_with_scipy(seed, monkeypatch):
    """Sides, costs and coefficients are uncertain, and odd seeds have integer recourse."""
    monkeypatch.delattr(responding._Recourse, "_carefully")
    draw, m, J = np.random.default_rng(seed), pyo.ConcreteModel(), range(4)
    a, b, c = draw.integers(0, 5, (3, 4)), draw.integers(4, 12, 3), draw.integers(1, 9, 4)
    m.x, m.u = pyo.Var(bounds=(0, 3)), pyo.Var(range(3), bounds=(0, 1))
    m.y = pyo.Var(J, bounds=(0, 3), within=pyo.Integers if seed % 2 else pyo.Reals)
    m.c = pyo.ConstraintList()
    for row, side in zip(a.tolist(), b.tolist(), strict=True):
        made = sum(row[j] * m.y[j] for j in J) + m.u[1] * m.y[0] + m.u[2] * m.x
        m.c.add(made >= side * m.u[0])
    m.cost = pyo.Objective(expr=m.x + sum(int(c[j]) * m.y[j] for j in J) - m.u[2] * m.y[1] + 7)
    days = draw.uniform(0, 3, (20, 3))
    problem = lagro.from_model(m, [m.x], [m.u], scenarios=[{}])
    run = lagro.simulate(problem, {"x": 1.5}, {f"u[{k}]": days[:, k] for k in range(3)}, threads=2)
    for (need, gain, price), cost in zip(days, run.costs, strict=True):
        rows = LinearConstraint(a + gain * np.eye(4)[0], b * need - 1.5 * price)
        best = milp(
            c - price * np.eye(4)[1], constraints=rows, bounds=Bounds(0, 3), integrality=seed % 2
        )
        assert cost == pytest.approx(best.fun + 8.5 if best.success else math.inf, rel=1e-5)


def test_deviating_data_a_failure_and_a_quadratic_cost():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=10, mutable=True)
    m.stock, m.make, m.buy = (pyo.Var(bounds=(0, 40)) for _ in range(3))
    m.serve = pyo.Constraint(expr=m.stock + m.make + m.buy >= m.demand)
    m.cost = pyo.Objective(expr=m.stock + m.make**2 + 100 * m.buy)
    doubts = [lagro.deviate(m.demand, by=0.1), lagro.fail({"plant": [m.make]}, at_most=1)]
    days = [{}, {"demand": 30}, {"demand": 5, "failed[plant]": 1}]
    run = lagro.simulate(lagro.from_model(m, [m.stock], doubts), {"stock": 3}, days)
    assert run.costs == pytest.approx([3 + 7**2, 3 + 27**2, 3 + 200], abs=0.01)
    assert set(run.response(0)) == {"make", "buy"}


def test_a_plan_that_is_none_is_refused():
    with pytest.raises(lagro.InputError, match="misses the constraint 'room'"):
        lagro.simulate(plants(), {"backup": 160}, DAYS)


def test_a_time_limit_leaves_days_unsolved_and_says_so():
    run = lagro.simulate(plants(), {"backup": 40}, DAYS, time_limit=0)
    assert (run.complete, run.broken, math.isnan(run.mean)) == (False, [], True)
    assert "5 of the 5 days were not solved" in run.warnings[0]


def test_evaluate_warns_of_a_name_that_it_takes_for_0():
    problem = plants([{"cap[a]": 0}, {"cap[a]": 0, "cap[b]": 0}])
    (warning,) = lagro.evaluate(problem, {"backup": 80}, scenario={"cap[a]": 0}).warnings
    assert "cap[b] (60)" in warning
    whole = lagro.evaluate(problem, {"backup": 80}, scenario={"cap[a]": 0, "cap[b]": 60})
    assert (whole.objective, whole.warnings) == (pytest.approx(820), ())


def test_evaluate_takes_deviating_data_that_are_left_out_for_nominal():
    m = pyo.ConcreteModel()
    m.need = pyo.Param(["a", "b", "c"], initialize=10, mutable=True)
    m.buy = pyo.Var()
    m.serve, m.cost = pyo.Constraint(expr=m.buy >= sum(m.need[:])), pyo.Objective(expr=m.buy)
    problem = lagro.from_model(m, [], [lagro.deviate(m.need, by=1, budget=1.5)])
    result = lagro.evaluate(problem, {}, scenario=(scenario := {"need[a]": 0, "need[b]": 15}))
    assert (result.objective, result.worst_scenarios[0].scenario) == (25, scenario)


@pytest.mark.parametrize(
    ("stop", "status", "best"), [(0, "optimal", [30, 31, 33]), (5, "interrupted", [31, 33, 35])]
)
def test_a_list_is_ranked_in_one_pass_which_a_limit_does_not_lose(monkeypatch, stop, status, best):
    problem = plants([{"cap[a]": 0, "cap[b]": 30 + k} for k in (5, 3, 9, 1, 7, 0, 20)])
    calls, solve = [], LiveSearch.solve_recourse

    def counting(search, *arguments):
        calls.append(None)
        search.clock.interrupted |= len(calls) == stop
        return solve(search, *arguments)

    monkeypatch.setattr(LiveSearch, "solve_recourse", counting)
    result = lagro.evaluate(problem, {"backup": 40}, top=3)
    assert [worst.scenario["cap[b]"] for worst in result.worst_scenarios] == best
    assert (result.status, len(calls) <= 9) == (status, True)


@pytest.mark.slow
def test_a_cluster_that_loses_its_workers_loses_no_day(tmp_path):
    distributed = pytest.importorskip("distributed")
    days = [{"cap[a]": 0, "cap[b]": 30 + k / 10} for k in range(300)]
    costs = [400 + 30 + k / 10 + 50 * (30 - k / 10) for k in range(300)]
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}

    class Dying(distributed.WorkerPlugin):
        """Ends the first worker that has finished three tasks, and no other."""

        finished = 0

        def transition(self, key, start, finish, **_):
            self.finished += (start, finish) == ("executing", "memory")
            if self.finished == 3 and not mark.exists():
                mark.touch()
                os._exit(1)

    mark = tmp_path / "died"
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(Dying(), name="dying")
        run = lagro.simulate(plants(), {"backup": 40}, days, client=client)
        assert (run.costs, run.warnings) == (pytest.approx(costs), ())
        assert mark.exists()
        swept = lagro.sweep(lambda k: plants([{"cap[a]": 60 - 30 * k}]), [1, 2], client=client)
        assert [step.result.objective for step in swept] == pytest.approx([190, 460])
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        run = lagro.simulate(plants(), {"backup": 40}, days[:3], client=client)
        assert run.costs == pytest.approx(costs[:3])
        assert "done on this machine" in run.warnings[0]
