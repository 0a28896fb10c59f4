import math

import pytest

import lagro
from lagro.problem import Stage
from lagro_problems import PowerGrid
from problems.grid_reference import Reference


def case(buses, units, lines):
    """A MATPOWER case, from rows of (number, type, PD, GS), (bus, status, PMAX, PMIN, cost) and
    (from, to, x, rating, tap, shift, status)."""
    width = max(len(unit[-1].split()) for unit in units)
    tables = {
        "bus": [
            f"{i} {kind} {load} 0 {shunt} 0 1 1 0 230 1 1.1 0.9" for i, kind, load, shunt in buses
        ],
        "gen": [f"{i} 0 0 0 0 1 100 {on} {most} {least}" for i, on, most, least, _ in units],
        "branch": [
            f"{i} {j} 0 {x} 0 {rating} 0 0 {tap} {shift} {on} -360 360"
            for i, j, x, rating, tap, shift, on in lines
        ],
        "gencost": [cost + " 0" * (width - len(cost.split())) for *_, cost in units],
    }
    text = "function mpc = test\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in tables.items():
        text += f"mpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"
    return text


def linear(price):
    return f"2 0 0 2 {price} 0"


# A cheap unit feeds a load of 60 MW over one line, and a dear one of 50 MW stands at the load.
TWO_BUSES = case(
    [(1, 3, 0, 0), (2, 1, 60, 0)],
    [(1, 1, 100, 0, linear(10)), (2, 1, 50, 0, linear(30))],
    [(1, 2, 0.1, 80, 0, 0, 1)],
)
CONVENTIONS = case(
    [(10, 3, 0, 0), (7, 1, 90, 4), (300, 2, 45, 0), (41, 1, -15, 0), (5, 4, 99, 0), (8, 2, 20, 0)],
    [
        (10, 1, 160, 20, "2 0 0 3 0.05 9 120"),
        (300, 0, 500, 0, linear(1)),  # out of service
        (300, 1, 90, 10, "1 0 0 3 20 500 50 1100 70 1700"),
        (5, 1, 500, 0, linear(1)),  # at an isolated bus
        (7, 1, 0, 0, "2 0 0 1 7"),  # a condenser
        (7, 1, 12, 12, linear(40)),
        (8, 1, 30, 0, linear(15)),  # on an island of its own
    ],
    [
        (10, 7, 0.1, 60, 0, 0, 1),
        (10, 300, 0.2, 0, 0, 0, 1),
        (300, 7, 0.15, 40, 0.9, -3, 1),
        (10, 7, 0.01, 500, 0, 0, 0),
        (41, 7, 0.3, 25, 1.05, 0, 1),
        (41, 10, 0.25, 30, 0, 0, 1),
        (5, 7, 0.1, 100, 0, 0, 1),
    ],
)


def example_case():
    """The bundled example, as a file."""
    about = lagro.load("power-grid").about
    costs = ["1 0 0 3 50 600 150 1800 220 2920", linear(21), linear(38), linear(55)]
    return case(
        [(bus["number"], 1, bus["load"], 0) for bus in about["buses"]],
        [
            (g["bus"], 1, g["most"], g["least"], c)
            for g, c in zip(about["units"], costs, strict=True)
        ],
        [
            (e["source"], e["target"], 1 / e["susceptance"], e["rating"], 0, 0, 1)
            for e in about["lines"]
        ],
    )


@pytest.mark.parametrize(
    ("budget", "cost"),
    [
        (0, 60 * 10),
        # Losing the line sheds 10 MW, and needs 50 MW of reserve up and 60 MW down.
        (1, 60 * 10 + 50 * 5 + 60 * 2 + 10 * 1000),
        # Nothing saves the load, but the reserve down still saves spilling.
        (2, 60 * 10 + 60 * 2 + 60 * 1000),
    ],
)
def test_two_buses(load, solve, budget, cost):
    assert solve(load("power-grid", TWO_BUSES, budget=budget)).objective == pytest.approx(cost)


def test_the_answer_in_words(load, solve):
    result = solve(load("power-grid", TWO_BUSES, spill_penalty=1))
    assert PowerGrid().describe(result) == [
        "Dispatch 60 MW from 1 of 2 generators, and hold 50 MW of reserve up and 0 MW down.",
        "Worst case: line 1 (bus 1 to 2) fails.",
        "Then 10 MW of load is shed (at bus 2), and 60 MW of power is spilled (at bus 1).",
    ]


def test_a_unit_that_consumes_power_can_be_shed(load, solve):
    text = case(
        [(1, 3, 0, 0), (2, 1, 0, 0)],
        [(1, 1, 100, 0, linear(10)), (2, 1, -20, -30, linear(50))],
        [(1, 2, 0.1, 0, 0, 0, 1)],
    )
    # It buys 30 MW, of which 10 MW can be given up as reserve; the line's loss sheds the rest.
    expected = 30 * (10 - 50) + 10 * 5 + 30 * 2 + 20 * 1000
    assert solve(load("power-grid", text)).objective == pytest.approx(expected)


def test_the_example_equals_its_outages_written_out(solved):
    assert solved("power-grid")[1].objective == pytest.approx(Reference(example_case()).optimum(1))


@pytest.mark.parametrize("budget", [0, 1, 2])
def test_matpowers_conventions(load, solve, budget):
    options = {"up_price": 3, "down_price": 4, "shed_penalty": 300, "spill_penalty": 50}
    problem = load("power-grid", CONVENTIONS, budget=budget, segments=3, **options)
    expected = Reference(CONVENTIONS, *options.values(), segments=3).optimum(budget)
    assert solve(problem).objective == pytest.approx(expected)


def test_angle_limits_hold_before_and_after_an_outage(load, solve):
    text = CONVENTIONS.replace("-360 360", "-2 4")
    expected = Reference(text).optimum(1)
    assert expected > Reference(CONVENTIONS).optimum(1) + 1
    assert solve(load("power-grid", text)).objective == pytest.approx(expected)


def test_an_angle_limit_may_force_a_flow_until_its_line_fails(load, solve):
    # At least 1° must carry 17.45 MW, and a second line doubles that, from the dearer unit.
    text = case(
        [(1, 3, 0, 0), (2, 1, 60, 0)],
        [(1, 1, 100, 0, linear(30)), (2, 1, 100, 0, linear(10))],
        [(1, 2, 0.1, 80, 0, 0, 1)] * 2,
    ).replace("-360 360", "1 30", 1)
    problem, forced = load("power-grid", text, budget=0), 2 * 1000 * math.radians(1)
    assert solve(problem).objective == pytest.approx(30 * forced + 10 * (60 - forced))
    problem = load("power-grid", text)
    plan = solve(load("power-grid", text, budget=0)).first_stage
    assert lagro.evaluate(problem, plan, scenario={"line_down[1]": 1}).status == "optimal"
    assert lagro.evaluate(problem, plan, scenario={"unit_down[1]": 1}).objective == math.inf


@pytest.mark.parametrize("rating", [" 80 ", " 0 "])
def test_angle_limits_that_cannot_bind_change_nothing(load, content, rating):
    text = TWO_BUSES.replace(" 80 ", rating)
    limited = load("power-grid", text.replace("-360 360", "-30 30"))
    assert content(limited) == content(load("power-grid", text))


def test_a_dc_line_joins_islands_loses_power_and_can_fail(load, solve):
    text = case(
        [(1, 3, 0, 0), (2, 1, 44, 0)], [(1, 1, 100, 0, linear(10)), (2, 1, 90, 0, linear(30))], []
    )
    text += "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 40 0 0 0 0 1 0.1];"
    # 40 MW leave and 35 MW arrive, so 9 MW are made at the load.
    energy = 40 * 10 + 9 * 30
    assert solve(load("power-grid", text, budget=0)).objective == pytest.approx(energy)
    problem = load("power-grid", text, spill_penalty=1, up_price=2000, down_price=2000)
    plan = solve(load("power-grid", text, budget=0)).first_stage
    result = lagro.evaluate(problem, plan, scenario={"dc_line_down[1]": 1})
    assert result.objective == pytest.approx(energy + 36 * 1000 + 40 * 1)
    assert "DC line 1 (bus 1 to 2) fails" in PowerGrid().describe(result)[1]


def test_a_case_without_costs_or_limits_opens(load):
    problem = load("power-grid", TWO_BUSES.replace("1 50 0", "1 Inf 0").partition("mpc.gencost")[0])
    assert problem.about["units"][1]["most"] == 60
    assert "no mpc.gencost" in problem.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("2 1 60", "2 1 170", "170 MW, but the generators can make only 150 MW: 20 MW is short"),
        ("1 100 0;", "1 100 75;", "must make at least 75 MW: 15 MW too much"),
        ("2 1 60", "2 1 140", "line 1 (bus 1 to 2) carries 90 MW, against a limit of 80"),
        ("0 0 1 -360", "0 0 0 -360", "on the island of buses 2 is 60 MW"),
    ],
)
def test_an_infeasible_grid_says_what_is_short(load, old, new, reason):
    result = lagro.solve(load("power-grid", TWO_BUSES.replace(old, new), budget=0))
    assert result.status == "infeasible"
    assert reason in result.message


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1, 2])
@pytest.mark.parametrize("name", ["case14_ieee", "case24_ieee_rts"])
def test_public_cases_equal_their_outages_written_out(data, name, budget):
    path = data / "matpower" / f"pglib_opf_{name}.m"
    result = lagro.solve(lagro.load("power-grid", path, budget=budget), gap=1e-7)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(Reference(path.read_text()).optimum(budget))


def test_only_what_is_in_service_can_fail(load):
    assert load("power-grid", CONVENTIONS).names(Stage.UNCERTAIN) == [
        *(f"unit_down[{row}]" for row in (1, 3, 6, 7)),
        *(f"line_down[{row}]" for row in (1, 2, 3, 5, 6)),
    ]
