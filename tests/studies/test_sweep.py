"""Sweeps and reports of a newsvendor, whose every figure is worked by hand."""

import pyomo.environ as pyo
import pytest

import lagro
from lagro_cli.layouts import drawings
from lagro_studies.comparing import nominal_problem

DAYS = [{"demand": demand} for demand in (90, 100, 110, 120, 100, 150)]


def build(budget):
    """Stock costs 1, and a shortfall 3. The demand is 100, and up to 10 more for each budget."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=100, mutable=True)
    m.stock, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=m.stock + m.short >= m.demand)
    m.cost = pyo.Objective(expr=m.stock + 3 * m.short)
    scenarios = [{"demand": 100 + 10 * step} for step in range(-1, budget + 1)]
    return lagro.from_model(m, [m.stock], [m.demand], scenarios=scenarios)


def figures(swept):
    rows = swept.tables()["sweep"]
    return {row["plan"]: pytest.approx([row["worst"], row["nominal"], row["mean"]]) for row in rows}


def test_a_sweep_over_budgets():
    swept = lagro.sweep(build, [0, 2, 3], samples=DAYS, held_out=1 / 3)
    assert figures(swept) == {
        "budget 0": [100, 100, 175],
        "budget 2": [120, 120, 165],
        "budget 3": [130, 130, 160],
        "deterministic": [190, 100, 175],
        "stochastic": [170, 110, 170],
    }
    assert [step.deterministic.objective for step in swept] == pytest.approx([100, 160, 190])
    assert str(swept).splitlines()[2].split() == ["budget", "2", "120", "120", "165", "210", "0"]
    assert (swept.complete, swept.warnings) == (True, ())


def test_a_sweep_over_an_option_of_a_criterion():
    swept = lagro.sweep(
        build(2), [0, 0.75], criterion="cvar", option="level", samples=DAYS[:4], held_out=DAYS[4:]
    )
    assert [step.result.objective for step in swept] == pytest.approx([117.5, 120])
    assert figures(swept)["level 0.75"] == [120, 120, 165]


def test_ctrl_c_keeps_the_steps_so_far():
    def interrupted(budget):
        if budget == 2:
            raise KeyboardInterrupt
        return build(budget)

    swept = lagro.sweep(interrupted, [1, 2])
    assert ([step.value for step in swept], swept.complete) == ([1], False)


def test_a_report_compares_with_the_deterministic_plan(tmp_path):
    pytest.importorskip("matplotlib")
    result = lagro.solve(problem := build(2))
    result.report(tmp_path / "plan.html", lagro.simulate(problem, result, DAYS[4:]))
    page = (tmp_path / "plan.html").read_text("utf-8")
    lead = page[: page.index("<h2>")]
    for cells in ((120, 100, "+20%"), (120, 160, "-25%"), (165, 175, "-5.71%")):
        assert "".join(f"<td>{cell}</td>" for cell in cells) in lead
    assert "demand = 150 (+50%)" in page


def test_0_is_no_nominal_value_of_a_demand_between_80_and_120():
    m = pyo.ConcreteModel()
    m.demand, m.buy = pyo.Var(bounds=(80, 120)), pyo.Var()
    m.serve, m.cost = pyo.Constraint(expr=m.buy >= m.demand), pyo.Objective(expr=m.buy)
    assert nominal_problem(lagro.from_model(m, [], [m.demand])) is None


def test_one_index_is_drawn_as_bars_and_two_as_a_grid_with_time_across():
    on = {f"on[{hour},{unit}]": float(hour > 0) for hour in range(2) for unit in "abc"}
    bars, grid = drawings({"size[a]": 2, "size[b]": 8, "idle[a]": 0, **on}, {"size[a]": 4})
    assert [(cell.share, cell.other) for (cell,) in bars.rows.values()] == [(0.25, 4), (1, 0)]
    assert (grid.columns, list(grid.rows), grid.flags) == (["0", "1"], ["a", "b", "c"], True)


def test_the_lead_counts_values_that_move_alike():
    reporting = pytest.importorskip("lagro_cli.reporting")
    nominal = {f"wind[{hour}]": 10.0 + hour for hour in range(8)}
    lull = {name: value * (0.4 if value < 16 else 1) for name, value in nominal.items()}
    assert reporting._gist(lull | {"out[a]": 1}, nominal) == "out[a], 6 values of wind (-60%)"
