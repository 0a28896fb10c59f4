"""`lagro simulate`, the comparison in a report, and the flags of the scheduler."""

import csv
import math
from pathlib import Path

import attrs
import pytest

from lagro import Result
from lagro_cli.summary import headline

SITES = "name,lat,lon,demand,cost,capacity\n=A,0,0,10,100,10\nB,0,0,0,150,10\n"


@pytest.fixture
def solved(run):
    """A serves the demand for 100, and B for 150. Unmet demand costs 500 in all."""
    Path("sites.csv").write_text(SITES)
    Path("days.csv").write_text("day;down['=A'];down[B]\n=Mon;0;1\nTue;1;1\n")
    run("solve facility sites.csv --budget 1 --penalty 50 -o r.json")
    return "facility sites.csv --budget 1 --penalty 50"


def test_a_simulation_on_the_screen_and_in_a_file(run, solved):
    line = f"simulate {solved} --plan r.json --samples days.csv"
    done = run(f"{line} -o out.csv")
    assert (done.status, "mean cost is 500" in done.out) == (0, True)
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [(row["day"], float(row["cost"])) for row in rows] == [("'=Mon", 250), ("Tue", 750)]
    assert run(f"{line} --json").json["summary"]["worst"] == pytest.approx(750)
    assert "already uses the file" in run(f"{line} -o days.csv").err


def test_a_report_finds_the_problem_again_unless_its_file_has_changed(run, solved):
    assert run("report r.json --samples days.csv").status == 0
    assert "<td>250</td><td>600</td>" in Path("r.html").read_text("utf-8")
    Path("sites.csv").write_text(SITES.replace("150", "170"))
    run("report r.json")
    assert "no deterministic plan" in Path("r.html").read_text("utf-8")
    assert "not its problem" in run("report r.json --from sites.csv").err


def test_a_criterion(run, solved):
    done = run(f"solve {solved} --criterion mean --samples days.csv")
    assert "cost under mean is 350" in done.out


def test_the_flags_of_the_scheduler(run):
    line = "solve spares --example --master ccg,benders --threads all --seed 3 --max-rounds 50"
    line += " --absolute-gap 0.5 --presolve-steps bounds"
    used = run(f"{line} --json").json["pipeline"]
    keys = "master", "threads", "seed", "max_rounds", "absolute_gap", "presolve"
    assert [used[key] for key in keys] == [["ccg", "benders"], "all", 3, 50, 0.5, ["bounds"]]
    assert "bound by" in run(line).out


def test_no_summary_leads_with_an_unproved_cost():
    stopped = Result(status="time_limit", objective=12.0, objective_proved=False, bound=-math.inf)
    assert headline(stopped).index("no limit") < headline(stopped).index("12")
    capped = headline(attrs.evolve(stopped, worst_case_bound=20.0))
    assert capped.index("at most 20") < capped.index("12")
