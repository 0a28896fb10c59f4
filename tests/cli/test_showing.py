"""Sweeps and reports."""

import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import attrs
import pytest

import lagro
from cli import spares
from lagro import Result
from lagro.result import ScenarioCost
from lagro.wording import number, plain, terms
from lagro_cli.budgets import read_budgets
from lagro_cli.text import cell


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def test_a_sweep_compares_the_robust_plan_with_the_budget_0_plan(run, monkeypatch):
    starts, solve = [], lagro.solve

    def spy(*arguments, start, **choices):
        starts.append(start and start.about["options"]["budget"])
        return solve(*arguments, start=start, **choices)

    monkeypatch.setattr(lagro, "solve", spy)
    done = run("sweep spares --example --budgets 1..2,4 --output s.csv --plot s.png")
    assert (done.status, starts) == (0, [None, 0, 1, 2])
    rows = read_csv("s.csv")
    assert [row["budget"] for row in rows] == ["1", "2", "4"]
    for row, line in zip(rows, done.out.splitlines()[1:4], strict=True):
        budget = int(row["budget"])
        robust, nominal = spares.optimum(4, budget), spares.worst_case([0] * 4, budget)
        assert float(row["objective"]) == pytest.approx(robust)
        assert float(row["budget_0_plan_objective"]) == pytest.approx(nominal)
        assert re.match(rf" +{budget} +optimal +{robust} .* {nominal}\b", line)
    assert rows[-1]["plan"] == "buy[belt], buy[pump], buy[fan], buy[motor]"
    assert rows[-1]["plan_change"] == "the same plan"
    assert done.out.endswith("4  the same plan\n")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_takes_fractional_budgets_and_shows_how_the_plan_changes(run):
    Path("m.py").write_text(
        "from cli.spares import Spares\n"
        "def build(budget):\n    return Spares(budget=budget).load(None)\n"
    )
    rows = run("sweep python m.py --budgets 0.5,2.5 --json").json["budgets"]
    assert [row["budget"] for row in rows] == [0.5, 2.5]
    assert [row["objective"] for row in rows] == pytest.approx([0, spares.optimum(4, 2)])
    assert rows[1]["plan_change"] == "adds buy[belt], buy[pump], buy[fan], buy[motor]"


def test_budgets_are_numbers_and_ranges():
    assert read_budgets("2, 0..0.3:0.1,1.5..3") == [0, 0.1, 0.2, 0.3, 1.5, 2, 2.5]
    assert str(read_budgets("1.0..2")) == "[1, 2]"


def test_a_sweep_goes_through_infeasible_budgets(run):
    done = run("sweep spares --example --twist infeasible --budgets 0..1 --json --plot s.svg")
    last = done.json["budgets"][-1]
    assert (done.status, last["status"], last["objective"]) == (0, "infeasible", None)
    assert last["budget_0_plan_status"] == "infeasible"


def test_names_stay_text_in_the_page_and_the_csv(run):
    class Dear(spares.Spares):
        def load(self, path):  # spares so dear that none is bought, and the parts do fail
            problem = super().load(path)
            return attrs.evolve(problem, cost=problem.cost + 100 * (problem.variables.stage == 0))

    lagro.register(Dear)
    Path("parts").write_text("<script>alert(1)</script>\n=1+1\n")
    run("sweep spares parts --budgets 1 --output s.csv")
    assert read_csv("s.csv")[0]["worst_case"] == "'=1+1"
    attrs.evolve(lagro.solve(lagro.load("spares", "parts", budget=2)), history=()).save("r.json")
    assert run("report r.json").status == 0
    page = Page("r.html")
    assert "script" not in page.tags
    assert "<script>alert(1)</script>, =1+1" in page.text


def test_a_report_is_whole_and_self_contained(run):
    run("solve facility --example --budget 1 --output r.json")
    done = run("report r.json --output page.html")
    assert (done.status, done.err) == (0, "")
    page, result = Page("page.html"), Result.load("r.json")
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 2
    for part in (result.certificate, "Open ", *result.components):
        assert part in page.text


@pytest.mark.parametrize(
    ("flags", "status", "in_summary", "in_report"),
    [
        ("--twist infeasible", 0, r"infeasible: .*Scenario 2", "no plan survives together"),
        ("--twist unbounded", 0, r"unbounded: .*Direction", "improves without end"),
        ("--time-limit 0", 3, r"time_limit: .*was reached", "The time limit was reached"),
    ],
)
def test_a_run_with_no_optimum_is_explained(run, flags, status, in_summary, in_report):
    done = run(f"solve spares --example {flags} --output r.json")
    assert done.status == status
    assert re.match(in_summary, done.out, re.DOTALL)
    assert run("report r.json").status == 0
    assert in_report in Page("r.html").text


def test_a_large_plan_is_folded(run, samples):
    plan = {f"x[{index}]": 1.0 + index for index in range(1100)}
    attrs.evolve(Result.load("result-v1.json"), first_stage=plan, history=()).save("r.json")
    run("report r.json")
    text = Page("r.html").text
    assert "Show 1,070 more values" in text
    assert "x[1099]" in text
    assert "Show 1 value\n" in text


def test_a_report_says_which_scenarios_are_the_true_worst(run, samples):
    real = tuple(ScenarioCost({"g[0]": 1, "g[1]": 0.8 / n}, 9 / n) for n in (1, 2, 3))
    solved = attrs.evolve(
        Result.load("result-v1.json"), worst_scenarios=real, history=(), warnings=("Mind <b>it.",)
    )
    solved.save("solved.json")
    attrs.evolve(solved, about={"evaluated": "worst case"}).save("ranked.json")
    for name in ("solved", "ranked"):
        run(f"report {name}.json")
    found, ranked = Page("solved.html").text, Page("ranked.html").text
    assert all(part in found for part in ("not the next worst", "g[0] = 1, g[1] = 0.4", "<b>it"))
    assert "The 3 worst scenarios" in ranked
    assert "not the next worst" not in ranked
    assert "optimal" not in ranked.replace(".status.optimal", "")


def test_a_picture_borrows_letters_from_an_installed_font(monkeypatch, capsys):
    import matplotlib

    from lagro_toolkit import figures

    stix = str(Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf"))
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: [stix])
    with figures.new_figure(1, 1) as figure:
        label = figure.text(0, 0, "\N{HIRAGANA LETTER NO} \N{THAI CHARACTER KO KAI}")
        figures.save(figure, "p.png")
    assert label.get_fontfamily()[-1] == "STIXGeneral"
    assert "no installed font has \N{THAI CHARACTER KO KAI}," in capsys.readouterr().err


def test_numbers_are_rounded_for_reading():
    values = (38912.8912, 2256.9999999, 0.30000000004, 1.5e-7, 123456789.25, -0.0)
    assert " ".join(map(number, values)) == "38,912.89 2,257 0.3 1.5e-07 123,456,789 0"
    assert terms({"a": 1 - 1e-12, "b": 1e-13, "c": 1}) == "a, c"
    assert terms({"a": 2e-12, "b": 0}) == "a = 2e-12"


def test_text_is_made_safe():
    assert plain("Köln\x1b[2J\n\u202e") == r"Köln\x1b[2J\n\u202e"
    cells = [cell(value) for value in ("=1+1", " @a", "-x", -1.5, None, float("inf"), "a")]
    assert cells == ["'=1+1", "' @a", "'-x", "-1.5", "", "", "a"]
