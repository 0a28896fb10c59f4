"""What holds for every bundled problem."""

import csv
import io
import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import attrs
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import lagro
from lagro.problem import Stage
from lagro_problems import lagro_problems
from problems.test_power_grid import CONVENTIONS

KINDS = {kind.name: kind for kind in lagro_problems()}
SAMPLES = {
    "facility": (files("lagro_problems") / "facility/example.csv").read_text("utf-8"),
    "network": (files("lagro_problems") / "network/example.txt").read_text("utf-8") + "# Café\n",
    "rostering": (files("lagro_problems") / "rostering/example.json").read_text("utf-8"),
    "power-grid": "% Café\n" + CONVENTIONS,
}


def picture(kind, result, render=True):
    """The texts of a result's picture."""
    figure = Figure(layout="constrained", dpi=30)
    assert kind.draw(result, figure)
    if render:
        figure.savefig(io.BytesIO(), format="png")
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("name", KINDS)
def test_the_example_is_proved_and_its_saved_result_explains_itself(solved, name):
    _, result = solved(name)
    result = attrs.evolve(result, about=json.loads(json.dumps(dict(result.about), allow_nan=False)))
    kind = KINDS[name]()
    _, scenario, response = kind.describe(result)
    assert scenario.startswith("Worst case: ")
    assert response.startswith("Then ")
    assert any("in the worst case" in text for text in picture(kind, result))

    stopped = attrs.evolve(result, objective_proved=False, worst_case={}, response={})
    assert len(kind.describe(stopped)) == 1
    assert picture(kind, stopped, render=False)

    no_plan = attrs.evolve(stopped, first_stage={})
    assert kind.describe(no_plan) == []
    assert not kind.draw(no_plan, Figure())
    assert not any(kind.tables(no_plan).values())


def test_names_stay_text(load, solve):
    names = [r"$\nonsense{$", "<b>=1+1", "O'Hare, 2", "\x1b[31m", "007"]
    rows = "".join(f'"{name}",0,{5 * k},10,1,50\n' for k, name in enumerate(names))
    result = solve(load("facility", "name,lat,lon,demand,fixed cost,capacity\n" + rows, budget=1))
    kind = KINDS["facility"]()
    assert kind.describe(result)[0].endswith(r"$\nonsense{$, <b>=1+1, O'Hare, 2, \x1b[31m and 007.")
    assert names[0] in picture(kind, result)


def test_a_network_without_coordinates_is_laid_out(load, solve):
    result = solve(load("network", SAMPLES["network"].replace("Port ( 9.5 1 )", "Port"), budget=0))
    assert "Port" in picture(KINDS["network"](), result, render=False)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
@pytest.mark.parametrize("name", KINDS)
def test_a_file_however_it_is_saved(load, content, name, encoding):
    clean = load(name, SAMPLES[name])
    saved = load(name, "\r\n" + SAMPLES[name].replace("\n", " \r\n\r\n"), encoding)
    assert content(saved) == content(clean)
    names_matter = name in ("facility", "network")
    assert bool(saved.warnings) == (encoding == "cp1252" and names_matter)


@pytest.mark.parametrize("name", KINDS)
def test_a_missing_empty_or_foreign_file_is_named(load, tmp_path, name):
    with pytest.raises(lagro.InputError, match=r"nowhere\.txt"):
        lagro.load(name, tmp_path / "nowhere.txt")
    for text in ["", *(SAMPLES[other] for other in KINDS if other != name)]:
        with pytest.raises(lagro.InputError, match=r"input\.txt"):
            load(name, text)


@pytest.mark.parametrize("name", KINDS)
def test_a_budget_is_a_whole_number(name):
    for budget in [-1, 1.5, "1.5", None, float("nan")]:
        with pytest.raises(lagro.InputError, match="budget"):
            lagro.load(name, budget=budget)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("facility", {"sites": 0}, "sites must be a whole number, 1 or more"),
        ("facility", {"sites": 10**6, "customers": 10**6}, "over the limit"),
        ("rostering", {"scale": 10**6}, "over the limit"),
        ("power-grid", {"shed_penalty": -1}, "shed_penalty must be a finite number, 0 or more"),
    ],
)
def test_an_impossible_option_is_refused(name, options, message):
    with pytest.raises(lagro.InputError, match=message):
        lagro.load(name, **options)


@pytest.mark.parametrize("name", ["facility", "rostering"])
def test_a_file_and_a_generator_do_not_mix(load, name):
    with pytest.raises(lagro.InputError, match=r"either a file or .*seed"):
        load(name, SAMPLES[name], seed=0)


def test_listing_the_problems_imports_no_heavy_library():
    heavy = {"pyomo", "openpyxl", "matplotlib", "scipy.optimize"}
    script = f"import sys, lagro_problems; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("facility", "facility"),
        ("network", "sndlib"),
        ("rostering", "rostering"),
        ("power-grid", "matpower"),
    ],
)
def test_every_public_file_loads(data, name, folder):
    problems = [lagro.load(name, path) for path in sorted((data / folder).iterdir())]
    assert problems
    assert all(problem.names(Stage.FIRST) for problem in problems)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "file", "budget"),
    [
        ("facility", "facility/Cap_F10_C10.txt", 2),
        ("facility", "facility/Cap_F10_C49.txt", 1),
        ("network", "sndlib/dfn-gwin.txt", 1),
        ("network", "sndlib/di-yuan.txt", 2),
        ("rostering", "rostering/small-01.json", 3),
    ],
)
def test_published_optima(data, name, file, budget):
    path = data / file
    with (data / "optima" / f"{name}.csv").open() as optima:
        (known,) = (row[2:] for row in csv.reader(optima) if row[:2] == [path.stem, str(budget)])
    result = lagro.solve(lagro.load(name, path, budget=budget), gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(known[0]), rel=3e-6)


@pytest.mark.parametrize(
    ("name", "opening", "plan"),
    [
        ("facility", "name,", ["open[Madrid]", "open[Zaragoza]"]),
        ("facility", "FacNum", ["open[1]", "open[2]"]),
        ("facility", "2 2", ["open[1]", "open[2]"]),
        ("network", "source,", ["extra[A-B]", "extra[B-C]"]),
        ("rostering", "shift,", ["work[1,1]", "work[1,2]", "work[1,3]"]),
        ("network", "NODES", ["extra[L1]"]),
        ("rostering", "{", ["work[1,1]", "work[1,2]", "work[1,3]"]),
    ],
)
def test_the_manuals_samples_load(load, name, opening, plan):
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")
    blocks = [block.partition("\n")[2] for block in page.split("```")[1::2]]
    (sample,) = (block for block in blocks if block.startswith(opening))
    assert load(name, sample).names(Stage.FIRST) == plan
