"""Results as tables, and plans that come back from them."""

import csv
import io

import pytest

import lagro
from lagro_problems import lagro_problems
from lagro_toolkit.tables import Spreadsheet

KINDS = {kind.name: kind() for kind in lagro_problems()}


def saved(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return Spreadsheet.from_text("plan.csv", text.getvalue())


@pytest.mark.parametrize("name", KINDS)
def test_a_plan_comes_back_from_its_table_in_any_order(solved, name):
    problem, result = solved(name)
    tables = KINDS[name].tables(result)
    assert all(tables[key] for key in ("plan", "worst_case", "response"))
    plan = KINDS[name].read_plan(saved(tables["plan"][::-1]), problem)
    assert plan == pytest.approx(result.first_stage, abs=1e-6)
    assert KINDS[name].read_plan(saved([{"variable": "x", "value": 1}]), problem) is None


def test_the_tables_of_a_facility_add_up(solved):
    _, result = solved("facility")
    tables = KINDS["facility"].tables(result)
    assert tables["plan"][0] == {"site": "Madrid", "open": result.first_stage["open[Madrid]"]}
    failed = {row["site"] for row in tables["worst_case"] if row["down"]}
    assert len(failed) == 2
    assert not failed & {row["site"] for row in tables["response"]}
    for row in tables["customers"]:
        served = sum(f["flow"] for f in tables["response"] if f["customer"] == row["customer"])
        assert served + row["unmet"] == pytest.approx(row["demand"])


def test_a_networks_flows_run_from_source_to_target(solved):
    problem, result = solved("network")
    flows = KINDS["network"].tables(result)["response"]
    for node in problem.about["nodes"]:
        signs = [(f["target"] == node["name"]) - (f["source"] == node["name"]) for f in flows]
        inflow = sum(sign * f["flow"] for sign, f in zip(signs, flows, strict=True))
        assert inflow == pytest.approx(node["demand"], abs=1e-6)


def test_an_edited_dispatch_gets_its_angles(solved):
    problem, _ = solved("power-grid")
    rows = [
        {"generator": g, "dispatch": power, "reserve up": "", "reserve down": 0}
        for g, power in enumerate([160, 50, 70, 50], 1)
    ]
    plan = KINDS["power-grid"].read_plan(saved(rows), problem)
    energy = 600 + 100 * 12 + 10 * 16 + 50 * 21 + 70 * 38 + 50 * 55
    assert lagro.evaluate(problem, plan, scenario={}).objective == pytest.approx(energy)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("facility", lambda rows: rows[1:], "line 1: the plan has no row for site 'Madrid'"),
        ("facility", lambda rows: rows[:1] + rows, "line 3: a second row for site 'Madrid'"),
        ("facility", lambda rows: [{"site": "Rome", "open": 1}], "line 2: .* no site 'Rome'"),
        ("facility", lambda rows: [rows[0] | {"open": 2}, *rows[1:]], "line 2: open is '2'"),
        ("network", lambda rows: [row | {"extra": 1} for row in rows], "line 9: .* no price"),
        ("power-grid", lambda rows: [row | {"dispatch": 80} for row in rows], "10 MW is short"),
    ],
)
def test_a_bad_plan_is_refused(solved, name, edit, message):
    problem, result = solved(name)
    with pytest.raises(lagro.InputError, match=f"plan.csv.*{message}"):
        KINDS[name].read_plan(saved(edit(KINDS[name].tables(result)["plan"])), problem)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("facility", {"unmet"}),
        ("network", set()),
        ("rostering", {"shortage"}),
        ("power-grid", {"shed", "spill"}),
    ],
)
def test_penalties_are_marked(solved, name, variables):
    problem, _ = solved(name)
    assert {problem.variables.names[j].partition("[")[0] for j in problem.penalties} == variables
