"""`solve`, `evaluate` and `plugins`, as typed."""

import json
import re
import sys
import time
from pathlib import Path

import attrs
import pytest

import lagro
from cli import spares
from lagro import Pipeline, Result
from lagro.plugins import Failure, registry


def test_json_is_one_object_and_progress_goes_elsewhere(run):
    done = run("solve spares --example --budget 2 --json -o r.json")
    answer = done.json
    assert (done.status, answer["status"]) == (0, "optimal")
    assert answer["objective"] == pytest.approx(spares.optimum(4, 2))
    assert {"bound", "gap", "first_stage", "worst_case", "certificate", "seconds"} < set(answer)
    assert json.loads(Path("r.json").read_text()) == answer
    assert answer["worst_case_bound"] == pytest.approx(answer["objective"])
    said, header, *lines = [
        x for x in done.err.splitlines() if "chatters" not in x and "..." not in x
    ]
    assert "4 first-stage, 4 uncertain, 4 recourse" in said
    assert header.split()[:2] == ["seconds", "phase"]
    assert {len(line) for line in lines} == {len(header)}


def test_the_summary_is_in_the_problems_words(run):
    done = run("solve facility --example --budget 1")
    assert done.status == 0
    assert done.out.startswith("optimal: facility, example, budget 1\n")
    assert all(part in done.out for part in ("Open ", "Proved by", "Master"))
    assert "8 sites" in done.err.partition("phase")[0]
    total, *parts = re.search(
        r"Objective +(\S+)\nBreakdown +plan (\S+); response (\S+); penalties (\S+)",
        done.out.replace(",", ""),
    ).groups()
    assert sum(map(float, parts)) == pytest.approx(float(total), abs=0.02)


def test_warnings_come_before_the_solve_and_stay_with_the_result(run, monkeypatch):
    load = spares.Spares.load
    warned = lambda self, path: attrs.evolve(load(self, path), warnings=("Mind <it>\x1b.",))  # noqa: E731
    monkeypatch.setattr(spares.Spares, "load", warned)
    done = run("solve spares --example -o r.json --recheck")
    assert r"Warning: Mind <it>\x1b." in done.err.partition("phase")[0]
    assert r"Mind <it>\x1b." in done.out
    kept = Result.load("r.json")
    assert (kept.warnings, kept.pipeline.recheck) == (("Mind <it>\x1b.",), True)


@pytest.mark.parametrize("describe", [lambda self, result: [], lambda self, result: 1 / 0])
def test_the_summary_falls_back_on_the_variables(run, monkeypatch, describe):
    monkeypatch.setattr(spares.Spares, "describe", describe)
    Path("parts").write_text("belt\n[bold]\x1b[2J\n")
    out = run("solve spares parts --budget=2 --as-profit").out
    assert f"worst-case value is {-spares.optimum(2, 2)}." in out
    assert r"buy[belt], buy[[bold]\x1b[2J]" in out


def test_an_unproved_objective_is_called_so(run):
    done = run("solve spares --example --oracle local-search --no-verify")
    assert (done.status, done.out.partition(":")[0]) == (3, "unverified")
    assert "(unproved)" in done.out


def test_a_time_limit_gives_status_3(run):
    done = run("solve spares --example --time-limit 0 --json")
    assert (done.status, done.json["status"], done.json["gap"]) == (3, "time_limit", None)


def test_reading_counts_toward_the_time_limit(run, monkeypatch):
    limits, solve = [], lagro.solve

    def spy(problem, pipeline, **arguments):
        limits.append(pipeline.time_limit)
        return solve(problem, pipeline, **arguments)

    monkeypatch.setattr(lagro, "solve", spy)
    answer = run("solve spares --example --time-limit 100 --json").json
    assert limits == [100 - answer["components"]["problem:spares"]["seconds"]]
    assert answer["pipeline"]["time_limit"] == 100


@pytest.mark.skipif(sys.platform == "win32", reason="needs an alarm")
def test_the_time_limit_ends_a_long_reading(run, monkeypatch):
    monkeypatch.setattr("lagro_cli.job._READING_GRACE", 0.01)
    monkeypatch.setattr(spares.Spares, "load", lambda self, path: time.sleep(60))
    done = run("solve spares --example --time-limit 0")
    assert (done.status, done.out.splitlines()[0]) == (3, "time_limit")
    assert "while reading" in done.out


def test_ctrl_c_before_the_solve_keeps_the_old_output(run, monkeypatch):
    def interrupted(self, path):
        raise KeyboardInterrupt

    monkeypatch.setattr(spares.Spares, "load", interrupted)
    Path("r.json").write_text("old")
    done = run("solve spares --example --json --output r.json")
    assert (done.status, done.json["status"]) == (3, "interrupted")
    assert Path("r.json").read_text() == "old"


def test_a_plugin_that_raises_leaves_the_best_result(run):
    done = run("solve spares --example --master ccg --oracle faulty,enumeration --output r.json")
    assert done.status == 3
    assert "faulty" in done.err
    assert "out of ideas" in done.err
    kept = Result.load("r.json")
    assert kept.first_stage
    assert kept.bound <= spares.optimum(4, 1) <= kept.objective
    assert "best plan so far" in done.out


def test_flags_override_a_pipeline_file_and_a_result_repeats_them(run):
    Pipeline(master="ccg", gap=0.5, presolve=False, options={"kkt": {"worst": True}}).save("p.toml")
    line = "solve spares --example --json --pipeline"
    first = run(f"{line} p.toml --gap 1e-6 --set lagrangian.worst=true --output r.json").json
    used = first["pipeline"]
    assert (used["master"], used["gap"], used["presolve"]) == ("ccg", 1e-6, False)
    assert set(used["options"]) == {"kkt", "lagrangian"}
    assert run(f"{line} r.json").json["pipeline"] == used


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve", "Name a problem first"),
        ("solve facilty --example", "Did you mean 'facility'"),
        ("solve spares", "FILE or --example"),
        ("solve spares parts --example", "FILE or --example"),
        ("solve spares missing.txt", "missing.txt: cannot read"),
        ("solve spares --example --budgt 2", "Did you mean '--budget'"),
        ("solve spares --example --timelimit 2", "Did you mean '--time-limit'"),
        ("solve spares --example --budget", "--budget needs a value"),
        ("solve spares --example --budget 2.5", "whole number"),
        ("solve facility --example --budget -1", "budget"),
        ("solve spares --example --gap -1", "gap must be"),
        ("solve spares --example --gap small", "--gap"),
        ("solve spares --example --oracle lagrangain", "Did you mean 'lagrangian'"),
        ("solve spares --example --set worst", "NAME.OPTION=VALUE"),
        ("solve spares --example --set kkt.product=auto", "Did you mean 'products'"),
        ("solve spares --example --set kkt.products=magic", "kkt.products must be"),
        ("solve spares --example --set kktt.products=auto", "Did you mean 'kkt'"),
        ("solve spares --example --output nowhere/r.json", "cannot write"),
        ("solve spares --example --output .", "folder"),
        ("solve spares parts --output parts", "already uses"),
        ("solve spares --example --start parts", "parts: line 1"),
        ("evaluate spares --example", "--plan"),
        ("sweep spares --example --budgets 4..1", "rising ranges"),
        ("sweep spares --example --budgets 0..999999999", "at most"),
        ("sweep spares --example --budgets 0..1:0", "rising ranges"),
        ("sweep spares --example --budgets 0..1:0.5", "whole number, not 0.5"),
        ("solve spares --example --verbose", "progress is always shown"),
        ("export parts", "parts: line 1"),
        ("sweep spares --example --budget 1", "--budgets"),
        ("sweep spares --example --plot p.doc", ".png"),
        ("report parts", "parts: line 1"),
        ("plugins lagrange", "Did you mean 'lagrangian'"),
    ],
)
def test_bad_input_gets_one_message_before_any_solve(run, line, message):
    Path("parts").write_text("belt\n")
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert done.err.count("Error") == 1
    assert "phase" not in done.err
    assert Path("parts").read_text() == "belt\n"


def test_a_problems_flags_are_in_the_help(run):
    assert "The most parts that fail." in run("solve --help").out
    out = run("evaluate spares --help").out
    assert "--as-profit / --no-as-profit" in out
    assert "facility" not in out


def test_a_solved_plan_is_evaluated_at_another_budget(run):
    plan = run("solve spares --example --budget 0 --json --output r.json").json["first_stage"]
    done = run("evaluate spares --example --budget 2 --plan r.json --top 3 --json")
    assert done.json["objective"] == pytest.approx(spares.worst_case(plan.values(), 2))
    assert [each["cost"] for each in done.json["worst_scenarios"]] == pytest.approx([16, 14, 12])
    assert done.json["status"] == "optimal"
    assert done.json["warnings"] == [
        "r.json was made with budget 0, but this evaluation has budget 2. "
        "To match it, add --budget 0."
    ]


def test_a_hand_written_plan_responds_to_a_scenario(run):
    plan = {"buy[belt]": 1, "buy[pump]": 0, "buy[fan]": 0, "buy[motor]": 0}
    Path("plan.json").write_text(json.dumps(plan))
    line = "evaluate spares --example --budget 2 --plan plan.json"
    out = run(f"{line} --scenario belt --scenario pump=1").out
    assert "In this scenario, the plan's cost is 7." in out
    assert "lost[pump]" in out
    assert run(line).out.startswith(
        "evaluated: spares, example, budget 2\nThis plan's worst-case cost is 18.\n"
    )
    assert "two values" in run(f"{line} --scenario pump --scenario pump=0").err
    assert run(f"{line} --scenario pumps").status == 2


def test_plugins_says_why_one_is_unavailable(run, monkeypatch):
    @attrs.frozen
    class Absent(spares.Faulty):
        """Never there."""

        name = "absent"

        def unavailable(self):
            return "no licence"

    lagro.register(Absent)
    monkeypatch.setattr(registry(), "failures", [Failure("broken", "pkg", "1", "ImportError: x")])
    listed = {plugin["name"]: plugin for plugin in run("plugins --json").json["plugins"]}
    assert (listed["ccg"]["role"], listed["ccg"]["package"]) == ("master", "lagro")
    assert [listed[name]["available"] for name in ("ccg", "absent", "broken")] == [1, 0, 0]
    out = run("plugins").out
    assert "Never there. UNAVAILABLE: no licence" in out
    assert "ImportError: x" in out
    assert "--set absent.then=VALUE" in run("plugins absent").out
