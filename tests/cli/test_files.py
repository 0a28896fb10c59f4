"""Pipeline and result files."""

import json
import math
from pathlib import Path

import attrs
import pytest

from cli.spares import Faulty
from lagro import InputError, Pipeline, Result, Status
from lagro.result import Progress, ScenarioCost, Timing

inf = math.inf

PIPELINE = Pipeline(
    master="ccg",
    oracle=["local-search", "lagrangian"],
    multiplier="doubling",
    backend="highs",
    prover="enumeration",
    options={"lagrangian": {"worst": True}},
    gap=1e-6,
    time_limit=60,
    threads=2,
    verify=False,
    presolve=False,
)


def progress(seconds, phase, count, objective, bound, **more):
    counts = {"iterations": count, "scenarios": count, **more}
    return Progress(seconds=seconds, phase=phase, objective=objective, bound=bound, **counts)


RESULT = Result(
    status=Status.OPTIMAL,
    objective=12.5,
    objective_proved=True,
    bound=12.5,
    first_stage={"open[Köln]": 1, "open[Bonn]": 0},
    worst_case={"down[Köln]": 1, "down[Bonn]": 0},
    response={"short": 2.5},
    worst_scenarios=(ScenarioCost({"down[Köln]": 1}, 12.5), ScenarioCost({}, 7)),
    certificate="enumeration of 3 scenarios",
    pipeline=PIPELINE,
    choices={"prover": "enumeration: few scenarios"},
    iterations=2,
    seconds=0.5,
    proof_seconds=0.125,
    components={"master:ccg": Timing(1, 0.25)},
    history=(progress(0, "start", 0, inf, -inf), progress(0.5, "done", 2, 12.5, 12.5)),
    scenarios=({}, {"down[Köln]": 1}),
    versions={"lagro": "0.1.0"},
    about={"source": "sample"},
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_version_1_files_open_whole(samples, encoding):
    for path in samples.glob("*-v1.*"):
        path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert Pipeline.load("pipeline-v1.toml") == PIPELINE
    assert Result.load("result-v1.json") == RESULT


@pytest.mark.parametrize(
    ("proved", "maximise", "expected"),
    [(True, False, 12.5), (False, False, inf), (False, True, -inf)],
)
def test_a_file_with_no_worst_case_bound_gets_what_is_proved(samples, proved, maximise, expected):
    data = json.loads(Path("result-v1.json").read_text())
    changes = {"status": "time_limit", "objective_proved": proved, "maximise": maximise}
    Path("r.json").write_text(json.dumps(data | changes))
    result = Result.load("r.json")
    assert (result.worst_case_bound, result.gap) == (expected, 0 if proved else inf)


def test_the_gap_follows_from_the_worst_case_bound():
    figures = {
        "objective_proved": False,
        "objective": 12.0,
        "worst_case_bound": 20.0,
        "bound": 10.0,
    }
    result = attrs.evolve(RESULT, status=Status.TIME_LIMIT, costs={"plan": 2.0}, **figures)
    result.save("r.json")
    assert Result.load("r.json") == result
    assert result.gap == json.loads(result.to_json())["gap"] == 0.5
    assert "objective=12.0 (unproved), worst_case_bound=20.0" in str(result)
    assert "unproved" not in str(RESULT)


@pytest.mark.parametrize("pipeline", [Pipeline(), PIPELINE, Pipeline(time_limit=inf, gap=0)])
def test_a_pipeline_round_trips(pipeline):
    pipeline.save("p.toml")
    assert Pipeline.load("p.toml") == pipeline


def test_instances_are_saved_by_name_with_their_changed_options():
    pipeline = Pipeline(oracle=[Faulty(after=4), "kkt"])
    expected = Pipeline(oracle="faulty, kkt", options={"faulty": {"after": 4}})
    pipeline.save("p.toml")
    assert pipeline.named() == Pipeline.load("p.toml") == expected


def test_a_hand_written_pipeline_needs_no_version_and_no_letter_case():
    Path("p.toml").write_text('Oracle = "KKT"\nthreads = 1.0\nOPTIONS.Kkt.Big_M = 100')
    assert Pipeline.load("p.toml") == Pipeline(oracle=["kkt"], options={"kkt": {"big_m": 100}})


@pytest.mark.parametrize(
    "choice",
    [
        {"gap": -1},
        {"gap": math.nan},
        {"gap": "0.1"},
        {"time_limit": -1},
        {"threads": 0},
        {"threads": 1.5},
        {"oracle": []},
        {"oracle": None},
        {"oracle": Faulty},
        {"master": Faulty()},
        {"verify": "no"},
        {"options": {"kkt": 1}},
    ],
)
def test_a_bad_choice_is_named(choice):
    with pytest.raises(InputError, match=f"^{next(iter(choice))} must"):
        Pipeline(**choice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gap = 1\nmaster = ccg", "line 2"),
        ("time-limit = 5", "Did you mean 'time_limit'"),
        ("gap = 'small'", "gap must be a number"),
        ("format_version = 2\nnovelty = 1", "format_version 2 is from a newer lagro"),
    ],
)
def test_a_bad_pipeline_file_is_explained(text, message):
    Path("p.toml").write_text(text)
    with pytest.raises(InputError, match=f"^p.toml: .*{message}"):
        Pipeline.load("p.toml")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("status", "objective", "bound"),
    [
        (Status.INFEASIBLE, inf, inf),
        (Status.UNBOUNDED, -inf, -inf),
        (Status.INTERRUPTED, inf, -inf),
        (Status.TIME_LIMIT, inf, 3.0),
    ],
)
def test_infinities_are_null_and_keep_their_sign(sign, status, objective, bound):
    objective, bound = sign * objective, sign * bound
    result = attrs.evolve(
        RESULT,
        status=status,
        objective=objective,
        worst_case_bound=objective,
        bound=bound,
        maximise=sign < 0,
        worst_scenarios=(ScenarioCost({}, objective),),
        history=(
            progress(0, "start", 0, sign * inf, -sign * inf, worst_case_bound=sign * inf),
            progress(1, "done", 1, objective, bound, worst_case_bound=objective),
        ),
    )
    data = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert (data["format_version"], data["objective"], data["gap"]) == (1, None, None)
    result.save("r.json")
    assert Result.load("r.json") == result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "status": "new"}, "format_version 2 is from a newer lagro"),
        ({"status": "great"}, "status: must be one of optimal"),
        ({"objective": "12"}, "objective: must be a number, not '12'"),
        ({"first_stage": {"x": None}}, r"first_stage\['x'\]: must be a number"),
        ({"first_stage": [1]}, "first_stage: "),
        ({"history": [{}]}, r"history\[0\].seconds: missing"),
        ({"maximise": "no"}, "maximise: must be true or false"),
        ({"pipeline": {"gap": -1}}, "pipeline: gap must be"),
    ],
)
def test_a_malformed_result_names_the_place(change, message):
    Path("r.json").write_text(json.dumps(json.loads(RESULT.to_json()) | change))
    with pytest.raises(InputError, match=f"^r.json: {message}"):
        Result.load("r.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RESULT.to_json()[:60], "line 4"),
        ("[]", "expected a JSON object"),
        ("{}", "not a lagro result"),
        ("[" * 200_000, "nested too deeply"),
    ],
    ids=["truncated", "list", "other", "deep"],
)
def test_other_files_are_refused(text, message):
    Path("r.json").write_text(text)
    with pytest.raises(InputError, match=f"^r.json: .*{message}"):
        Result.load("r.json")


def test_a_notebook_gets_a_short_escaped_table():
    plan = {f"<script>{index}": 1.0 for index in range(10_000)}
    table = attrs.evolve(RESULT, first_stage=plan)._repr_html_()
    assert "<script>" not in table
    assert "&lt;script&gt;0, " in table
    assert "9,992 more" in table
    assert len(table) < 2000
