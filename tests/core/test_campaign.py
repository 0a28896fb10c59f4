"""A slice of the campaign, and proof that its judge can fail a result."""

import math
import sys

import pytest
from attrs import evolve

import campaign
from truth.rewriting import REWRITINGS
from truth.trials import Mark, Trial, original


@pytest.mark.sample(10, named=6)
@pytest.mark.parametrize("seed", range(160))
def test_a_trial_has_no_fault(seed, backend):
    trial = Trial.of(seed, backend)
    mark, reason = trial.run()
    assert mark in (Mark.RIGHT, Mark.UNVERIFIED), f"{trial}: {reason}"


@pytest.mark.sample(15, named=6)
@pytest.mark.parametrize("number", range(150))
def test_a_structured_trial_has_no_fault(number, backend):
    trial = Trial.structured(number, number, backend)
    mark, reason = trial.run()
    assert mark in (Mark.RIGHT, Mark.REFUSED, Mark.DECLINED, Mark.UNVERIFIED), f"{trial}: {reason}"


@pytest.mark.parametrize("seed", [230, 877, 1412, 1519, 2275, 7285, 7524, 8254, 8436, 13213, 13594])
def test_a_trial_that_is_hard_on_the_numbers_is_right(seed):
    assert Trial.of(seed).run() == (Mark.RIGHT, "")


@pytest.mark.sample(6, named=4)
@pytest.mark.parametrize("number", range(16))
@pytest.mark.parametrize("step", REWRITINGS, ids=lambda step: step.__name__)
def test_a_rewriting_keeps_the_answer_and_its_proof(step, number, backend):
    trial = Trial(number, original(number), (step,), {}, {"backend": backend, "gap": 1e-4})
    assert trial.run() == (Mark.RIGHT, "")


@pytest.fixture(scope="module")
def solved():
    trial = Trial(0, original(0), (), {}, {"gap": 1e-4})
    result = trial.solve()
    assert (trial.judge(result), result.maximise) == ((Mark.RIGHT, ""), False)
    return trial, result


@pytest.mark.parametrize(
    ("spoil", "mark"),
    [
        (lambda r: {"objective": r.objective * 1.001}, Mark.WRONG),
        (lambda r: {"objective": r.objective * 0.9999}, Mark.WRONG),
        (lambda r: {"bound": r.bound * 0.999}, Mark.WRONG),
        (lambda r: {"status": type(r.status).INFEASIBLE, "objective": math.inf}, Mark.WRONG),
        (lambda r: {"bound": r.objective * 1.0001}, Mark.FALSE_BOUND),
        (lambda r: {"first_stage": dict.fromkeys(r.first_stage, 0)}, Mark.FALSE_BOUND),
        (lambda r: {"status": type(r.status).UNVERIFIED}, Mark.UNVERIFIED),
        (lambda r: {"status": type(r.status).TIME_LIMIT}, Mark.STUCK),
    ],
)
def test_the_judge_sees_a_spoiled_result(solved, spoil, mark):
    trial, result = solved
    assert trial.judge(evolve(result, **spoil(result)))[0] == mark


def test_the_command_counts_crashes_and_replays_a_seed(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["campaign", "--count", "2", "--backend", "absent"])
    assert not campaign.main()
    totals = ["all", *(str(2 * (mark == Mark.CRASH)) for mark in Mark)]
    assert totals in [line.split()[:-1] for line in capsys.readouterr().out.splitlines()]
    monkeypatch.setattr(sys, "argv", ["campaign", "--replay", "20", "--set", "presolve=false"])
    assert campaign.main()
    assert "presolve=False" in capsys.readouterr().out
