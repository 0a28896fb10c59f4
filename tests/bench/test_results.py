"""The journal, the checks, and what is written from them."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest

from lagro import InputError, Pipeline
from lagro_cli.bench import latex, summary
from lagro_cli.bench.checks import check
from lagro_cli.bench.digests import changed_modules, code_of
from lagro_cli.bench.journal import Journal, Measurement, Round
from lagro_cli.bench.references import NO_OPTIMUM, Interval
from lagro_cli.bench.runs import Part, SuiteCase, SuiteRun
from lagro_cli.bench.suite import read_suite

SAMPLES = Path(__file__).with_name("samples")


def run(pipeline="default", instance="a", reference=None):
    case = SuiteCase(
        instance=instance,
        problem="facility",
        budget=1,
        file=None,
        options={},
        option_files={},
        reference=reference,
        tolerance=0.01,
    )
    return SuiteRun(case, pipeline, Pipeline(time_limit=7))


def optimal(value, **figures):
    proved = {"solved": True, "objective_proved": True, "objective": value, "bound": value}
    return {"status": "optimal", **proved, **figures}


def stopped(bound, objective, proved=True, **figures):
    bounds = {"bound": bound, "objective": objective, "objective_proved": proved}
    return {"status": "time_limit", **bounds, **figures}


def checked(*pairs):
    records = {run.key: Measurement.of(run, **figures) for run, figures in pairs}
    return check([run for run, _ in pairs], records)


def test_a_version_1_journal_still_opens_and_counts_as_done(tmp_path):
    journal = Journal(Path(shutil.copy(SAMPLES / "runs-v1.jsonl", tmp_path)))
    runs = read_suite(SAMPLES / "suite-v1.toml").runs(Part())
    rows = check(runs, journal.records)
    assert [(row.record.budget, row.record.pipeline, row.record.status) for row in rows] == [
        (budget, pipeline, "optimal") for budget in (1, 2) for pipeline in ("default", "ccg")
    ]
    assert all(row.agrees and not changed_modules(row.record.code) for row in rows)


def test_a_record_shows_which_code_has_changed():
    code = code_of(run())
    assert not changed_modules(code)
    assert changed_modules(code | {"lagro_masters": "0", "gone": "0"}) == ["gone", "lagro_masters"]


@pytest.mark.parametrize(("cut", "kept"), [(1, ["a", "b"]), (2, ["a"]), (90, ["a"])])
def test_a_torn_last_line_costs_that_run_at_most(tmp_path, cut, kept):
    path = tmp_path / "runs.jsonl"
    for name in "ab":
        Journal(path).add(Measurement.of(run(instance=name), **optimal(1.0)))
    path.write_bytes(path.read_bytes()[:-cut])
    Journal(path).add(Measurement.of(run(instance="c"), "lost"))
    assert [record.instance for record in Journal(path).records.values()] == [*kept, "c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}\n', "newer lagro"),
        ('{"format_version": 1}\n', "line 1 is not the record"),
        ("\nnonsense\n", "line 2 is not the record"),
    ],
)
def test_a_journal_that_cannot_be_read_is_left_as_it_is(tmp_path, text, message):
    path = tmp_path / "runs.jsonl"
    path.write_text(text)
    with pytest.raises(InputError, match=f"runs.jsonl: .*{message}"):
        Journal(path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("reference", "figures", "agrees"),
    [
        (Interval(10, 10), optimal(10.005), True),
        (Interval(10, 10), optimal(10.02), False),
        (Interval(1e9, 1e9), optimal(1e9 + 500), True),
        (Interval(9, 11), optimal(10), True),
        (Interval(9, 11), optimal(8), False),
        (Interval(10, 10), stopped(8, 12), True),
        (Interval(10, 10), stopped(11, 12), False),
        (Interval(10, 10), stopped(8, 9), False),
        (Interval(10, 10), stopped(8, 9, proved=False), True),
        (Interval(10, 10), stopped(8, 9, proved=False, worst_case_bound=9.5), False),
        (Interval(10, 10), stopped(12, 8, maximise=True), True),
        (Interval(10, 10), stopped(9, 8, maximise=True), False),
        (Interval(10, 10), {"status": "infeasible"}, False),
        (Interval(10, 10), {"status": "crashed"}, None),
        (NO_OPTIMUM["infeasible"], {"status": "infeasible", "maximise": True}, True),
        (NO_OPTIMUM["infeasible"], stopped(8, None), True),
        (NO_OPTIMUM["infeasible"], optimal(10), False),
        (NO_OPTIMUM["infeasible"], optimal(10, maximise=True), False),
        (None, optimal(10), None),
    ],
)
def test_bounds_are_held_against_the_reference(reference, figures, agrees):
    (row,) = checked((run(reference=reference), figures))
    assert row.agrees is agrees


def test_pipelines_disagree_where_their_bounds_exclude_each_other():
    rows = checked(
        (run("low"), optimal(10)),
        (run("high"), optimal(12)),
        (run("open"), stopped(11, 20)),
        (run("lost"), {"status": "lost"}),
        (run("low", "another"), optimal(99)),
    )
    assert [row.disagrees_with for row in rows] == [["high", "open"], ["low"], ["low"], [], []]
    assert "DISAGREES: high on a at budget 1" in summary.as_text(rows)


def test_the_summary_charges_an_unsolved_run_its_time_limit():
    rows = checked(
        (run(instance="a"), optimal(1, seconds=1, oracle_calls=3, oracle_seconds=0.5)),
        (run(instance="b"), stopped(1, 2, gap=0.5, seconds=7.5, oracle_calls=1)),
    )
    header, _, line = summary.as_text(rows).splitlines()[:3]
    table = dict(zip(*(map(str.strip, text.split("|")) for text in (header, line)), strict=True))
    assert (table["runs"], table["solved"], table["gap %"]) == ("2", "1", "25.00")
    assert table["mean s"] == "3.00"  # √((1 + 1)(7 + 1)) − 1
    assert (table["total s"], table["oracle ms/call"]) == ("8.5", "125.0")


def test_the_profile_compares_times_case_by_case():
    profile = pytest.importorskip("lagro_cli.bench.profile")
    rows = checked(
        (run("x", "a"), optimal(1, seconds=1)),
        (run("y", "a"), optimal(1, seconds=4)),
        (run("x", "b"), stopped(1, 2, seconds=7)),
        (run("y", "b"), optimal(1, seconds=6)),
    )
    assert profile.time_ratios(rows) == {"x": [1], "y": [1, 4]}


def test_names_stay_text(tmp_path):
    rows = checked((run("<script>$\\x$|\x1b[0m", "=1+1"), {"status": "lost"}))
    (row,) = csv.DictReader(summary.as_csv(rows).splitlines())
    assert row["instance"] == "'=1+1"
    assert "<script>" not in summary.as_markdown(rows)
    assert "\x1b" not in summary.as_text(rows)
    pytest.importorskip("lagro_cli.bench.profile").draw_profile(rows, tmp_path / "profile.png")
    assert (tmp_path / "profile.png").stat().st_size > 0


AWKWARD = ["[a]*_b", "\\input{x}%#&$^~", "São Łódź 北京 ß", '--"<|>`', "../up\n"]


def test_latex_sets_names_as_text(tmp_path):
    rows = checked(*((run(name, name), optimal(1, seconds=1, iterations=7)) for name in AWKWARD))
    text = latex.document(rows)
    assert text.isascii()
    assert "\\input" not in text
    assert latex.escaped("São_1 & 北") == r"S\~{a}o\_1 \& {[}U+5317]"
    if not shutil.which("pdflatex"):
        pytest.skip("there is no LaTeX to compile the tables")
    (tmp_path / "tables.tex").write_text(text)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_convergence_plot_stays_in_its_folder_and_is_drawn_once(tmp_path, monkeypatch):
    convergence = pytest.importorskip("lagro_cli.bench.convergence")
    unknown = {"objective": None, "worst_case_bound": None, "method": None}
    trace = [Round(round=1, seconds=0.1, bound=None, **unknown)]
    rows = checked((run("$\\x$", "../up"), stopped(1, 2, trace=trace)), (run(), {"status": "lost"}))
    convergence.draw_convergence(rows, tmp_path / "plots")
    assert sorted(path.suffix for path in (tmp_path / "plots").iterdir()) == [
        ".drawn",
        ".pdf",
        ".png",
    ]
    drawn = []
    monkeypatch.setattr(convergence, "_draw", lambda *arguments: drawn.append(arguments))
    convergence.draw_convergence(rows, tmp_path / "plots")
    assert not drawn
    convergence.draw_convergence(rows[:1], tmp_path / "plots")
    assert len(drawn) == 1
