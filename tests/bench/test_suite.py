"""Reading suites and reference values."""

import math
from pathlib import Path

import pytest

from lagro import InputError
from lagro_cli.bench.measuring import measure
from lagro_cli.bench.references import Interval, read_references
from lagro_cli.bench.runs import Part
from lagro_cli.bench.suite import read_suite

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
INSTANCES = '[[instances]]\nproblem = "facility"\n'
SUITE = """
[defaults]
time_limit = 60
options.lagrangian.worst = true

[pipelines.default]
[pipelines.other]
master = "ccg"
options.kkt.worst = true

[[instances]]
problem = "facility"
files = "*.txt"
budgets = [1, 2]

[quick]
instances = "a*"
time_limit = 5
"""


@pytest.fixture
def read(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.txt").write_text(name)
    (tmp_path / "optima.csv").write_text("instance,budget,optimum\na,1,5\n")

    def read(text, encoding="utf-8"):
        (tmp_path / "suite.toml").write_bytes(text.encode(encoding))
        return read_suite(tmp_path / "suite.toml")

    return read


def keys(suite):
    return {run.key for run in suite.runs(Part())}


def listed(runs):
    return [(run.case.instance, run.case.budget, run.name, run.time_limit) for run in runs]


def test_a_pipeline_adds_to_the_defaults(read):
    other = read(SUITE).pipelines["other"]
    assert (other.master, other.time_limit) == ("ccg", 60)
    assert other.options == {"lagrangian": {"worst": True}, "kkt": {"worst": True}}


def test_flags_pick_a_part(read):
    suite = read(SUITE)
    assert len(suite.runs(Part())) == 8
    assert listed(suite.runs(Part(["b"], [2], ["other"]))) == [("b", 2, "other", 60)]
    quick = suite.runs(Part(budgets=[1]), quick=True)
    assert listed(quick) == [("a", 1, "default", 5), ("a", 1, "other", 5)]
    assert {run.time_limit for run in suite.runs(Part(time_limit=1), quick=True)} == {1}


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (Part(pipelines=["othre"]), "Did you mean 'other'"),
        (Part(instances=["z*"]), "Unknown instance"),
        (Part(budgets=[7]), r"no budget 7.*\[1, 2\]"),
        (Part(time_limit=-1), "time_limit must be"),
        (Part(instances=["b"]), "No run of the suite fits"),
    ],
)
def test_a_part_that_is_not_in_the_suite_is_refused(read, part, message):
    with pytest.raises(InputError, match=message):
        read(SUITE).runs(part, quick=True)


def test_a_changed_pipeline_or_instance_is_another_run(read, tmp_path):
    before = keys(read(SUITE))
    assert len(keys(read(SUITE.replace('"ccg"', '"benders"'))) & before) == 4
    assert not keys(read(SUITE.replace("= 60", "= 61"))) & before
    assert not keys(read(SUITE.replace("budgets", "options.penalty = 3\nbudgets"))) & before
    (tmp_path / "a.txt").write_text("edited")
    assert len(keys(read(SUITE)) & before) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_how_a_suite_is_saved_or_spelled_changes_no_run(read, encoding):
    text = "# Größe\n" + SUITE.replace("= 60", "= 60.0\ngap = 1e-4")
    assert keys(read(text.replace("\n", "\r\n"), encoding)) == keys(read(SUITE))


def test_a_python_model_runs_with_its_seeds_and_the_files_it_needs(read, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/shop.py").write_text(
        "import pathlib\nfrom cli.spares import Spares\n"
        "def build(seed, budget):\n"
        "    return Spares(budget=budget).load(pathlib.Path(__file__).parents[1] / 'a.txt')\n"
    )
    text = '[[instances]]\nproblem = "python"\nfiles = "models/*.py"\nbudgets = [1.0, 1.5]\n'
    suite = read(text + 'seeds = [3, 4]\nneeds = "a.txt"')
    runs = suite.runs(Part(budgets=[1.5]))
    assert [(str(run.case), run.case.options["seed"]) for run in runs] == [
        ("shop-3 at budget 1.5", 3),
        ("shop-4 at budget 1.5", 4),
    ]
    assert str(suite.cases[0]) == "shop-3 at budget 1"
    assert measure(runs[0], tmp_path / "run", lambda: None).objective == pytest.approx(2)
    lacking = measure(read(text).runs(Part())[0], tmp_path / "deep/run", lambda: None)
    assert lacking.message.startswith("shop.py, line 4: ")
    (tmp_path / "a.txt").write_text("edited")
    assert not keys(read(text + 'seeds = [3, 4]\nneeds = "a.txt"')) & keys(suite)


def test_files_come_from_the_data_folder_and_may_hold_the_budget(read, tmp_path, monkeypatch):
    folder = tmp_path / "data [1]"
    folder.mkdir()
    for name in ("model.mps", "stages.aux", "terms.par", "set-3.mps"):
        (folder / name).write_text(name)
    monkeypatch.setenv("LAGRO_DATA", str(folder))
    (case,) = read("""
        [[instances]]
        problem = "mps"
        files = "$LAGRO_DATA/m*.mps"
        budgets = 3
        option_files.stages = "$LAGRO_DATA/stages.aux"
        option_files.parameters = "$LAGRO_DATA/terms.par"
        option_files.uncertainty = "$LAGRO_DATA/set-{budget}.mps"
    """).cases
    assert (case.instance, case.budget, case.options) == ("model", 3, {})
    assert case.option_files["uncertainty"].data == b"set-3.mps"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"at least one \[\[instances\]\]"),
        ("a = \n", "not valid TOML.*line 1"),
        ("format_version = 2", "newer lagro"),
        ("[[instance]]", "Did you mean 'instances'"),
        ("[[instances]]", "number 1: it needs a problem"),
        ('[[instances]]\nproblem = "facilty"', "Did you mean 'facility'"),
        (INSTANCES + "budgets = [1, -2]", "budgets must be a number from 0"),
        (INSTANCES + "budgets = []", "budgets must be a number from 0"),
        (INSTANCES + "budgets = [1, 1]", "facility at budget 1 is listed 2 times"),
        (INSTANCES + "budgets = 1\noptions.budget = 2", "not in both"),
        (INSTANCES + "seeds = 1\noptions.seed = 2", "not in both"),
        (INSTANCES + 'needs = "a.txt"', "goes with files"),
        (INSTANCES + "options.sede = 1", "Did you mean 'seed'"),
        (INSTANCES + 'files = "*.tsv"', "no file matches"),
        (INSTANCES + 'files = "$LAGRO_DATA/a.txt"', "needs the variable LAGRO_DATA"),
        (INSTANCES + 'references = "none.csv"', "none.csv: cannot read"),
        (INSTANCES + 'references = "optima.csv"', "optima.csv has no value for any"),
        (INSTANCES + '[pipelines.x]\nmaster = "cg"', r"\[pipelines.x\]: Unknown master"),
        (INSTANCES + "[pipelines.x]\noptions.kkt.wurst = true", "Did you mean 'worst'"),
        (INSTANCES + "[pipelines]\nx = 1", "x must be a table"),
        (INSTANCES + "[defaults]\ngap = 7", r"\[defaults\]: gap must be"),
        (INSTANCES + '[quick]\npipelines = "x"', r"\[quick\]: Unknown pipeline"),
    ],
)
def test_a_mistake_is_named_with_its_place(read, monkeypatch, text, message):
    monkeypatch.delenv("LAGRO_DATA", raising=False)
    with pytest.raises(InputError, match=f"suite.toml: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "instance,budget,optimum,lower,upper\na,1,2.5\na,2,infeasible\nb,,,3,4\nc,1,\n",
        "Optima\n\nUpper;Lower;Optimum;Budget;Instance;\n;;2,5;1;a;\n;;Infeasible;2;a\n4;3;;;b",
    ],
)
def test_references_are_points_intervals_or_verdicts(tmp_path, text):
    (tmp_path / "optima.csv").write_text(text)
    assert read_references(tmp_path / "optima.csv") == {
        ("a", 1): Interval(2.5, 2.5),
        ("a", 2): Interval(math.inf, math.inf),
        ("b", None): Interval(3, 4),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,value\n", "line 1: the header has no column"),
        ("instance,optimum\na,1,5\n", "line 2: the row has more cells"),
        ("instance,optimum\n\na,nan\n", "line 3: .*'nan'"),
        ("instance,optimum\na,1\na,2\n", "line 3: an earlier line"),
        ("instance,lower,upper\na,2,1\n", "line 2: the lower end"),
    ],
)
def test_a_bad_reference_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "optima.csv").write_text(text)
    with pytest.raises(InputError, match=f"optima.csv, {message}"):
        read_references(tmp_path / "optima.csv")


@pytest.mark.parametrize("path", sorted(BENCHMARKS.glob("*.toml")), ids=lambda path: path.stem)
def test_each_bundled_suite_reads_and_has_the_default_pipeline(request, path):
    if "$LAGRO_DATA" in path.read_text():
        request.getfixturevalue("data")
    suite = read_suite(path)
    assert suite.runs(Part(pipelines=["default"]), quick=suite.quick is not None)


@pytest.mark.parametrize(("name", "count"), [("facility", 140), ("network", 38)])
def test_each_of_the_papers_cases_has_a_reference(data, name, count):
    cases = read_suite(BENCHMARKS / f"{name}.toml").cases
    assert sum(case.reference is not None for case in cases) == len(cases) == count
