"""Where a solver's tolerance times a coefficient is a real error, a proved answer is still right.

Each problem has binary parameters a, b and c. A decoy makes b cost 0.5 and rules out a beside it,
so the true worst case, at a = c = 1, is easy to miss.
"""

from math import inf

import pytest

import lagro
from lagro.testing.builder import ProblemBuilder
from truth.checks import GAP, ROUNDS, near

PIPELINES = {
    "default": {},
    "plain": {"presolve": False},
    "large set": {"oracle": "local-search,lagrangian", "prover": "farkas", **ROUNDS},
    "farkas": {"oracle": "farkas", "prover": "farkas", **ROUNDS},
}


def both(s, name, cost, **bounds):
    """A variable that is at least 1 when a and c are."""
    s.row({s.recourse(name, cost, **bounds): 1, "a": -1, "c": -1}, lower=-1)
    return name


def two_parameters(s, big):
    s.row({s.recourse("y", 1): 1, "a": -big, "c": -big}, lower=1 - 2 * big)
    return 1


def two_parameters_and_no_response(s, big):
    s.row({s.recourse("y", 1, upper=0.5): 1, "a": -big, "c": -big}, lower=1 - 2 * big)
    return inf


def flag(s, big):
    s.row({s.recourse("y", 1): 1, both(s, "flag", 0, upper=1): -big}, lower=1 - big)
    return 1


def chain(s, big):
    step = big ** (1 / 4)
    last = both(s, "y0", 0)
    for k in range(1, 5):
        s.row({s.recourse(f"y{k}", k // 4): 1, last: -step}, lower=1 - step)
        last = f"y{k}"
    return 1


def ladder(s, big):
    """Every entry is ±1, but the duals double at each rung."""
    rungs = min(int(big).bit_length(), 25)
    pair = both(s, "y0", 0), both(s, "z0", 0)
    for k in range(1, rungs + 1):
        below = dict.fromkeys(pair, -1)
        pair = s.recourse(f"y{k}", k // rungs), s.recourse(f"z{k}", 0)
        for name in pair:
            s.row({name: 1} | below, lower=-1)
    return 1


def dear_penalty(s, big):
    s.row({s.recourse("y", 1, upper=1): 1, s.recourse("u", big): 1, "a": -1, "c": -1}, lower=-1)
    return 1


def fixed_charge(s, big):
    s.row({both(s, "y", 1): 1, s.recourse("used", 100, 0, 1, True): -big}, upper=0)
    return 101


def integer_shut_off(s, big):
    s.row(
        {s.recourse("y", 1, 1, inf, True): 1, both(s, "shut", 0, upper=1, integer=True): big},
        upper=big,
    )
    return inf


def plan_shut_off(s, big):
    """Selling the depot brings 5000, and leaves no stock."""
    stock, sold = s.plan("stock", 1, 0, inf), s.plan("sold", -5000)
    s.row({stock: 1, sold: big}, upper=big)
    s.row({s.recourse("unmet", 1000): 1, stock: 1, "a": -1, "c": -1}, lower=-1)
    return -4000


def scenario_shut_off(s, big):
    s.row({s.recourse("y", 1): 1, "a": -1, "c": -4}, lower=0)
    s.row({"c": big, "a": 1}, upper=big - 1)
    return 1


PROBLEMS = [
    two_parameters,
    two_parameters_and_no_response,
    flag,
    chain,
    ladder,
    dear_penalty,
    fixed_charge,
    integer_shut_off,
    plan_shut_off,
    scenario_shut_off,
]


@pytest.mark.sample(12)
@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize("big", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("write", PROBLEMS)
def test_it_is_right_or_says_that_it_has_no_proof(write, big, pipeline, backend):
    s = ProblemBuilder()
    a, b, _ = map(s.parameter, "abc")
    s.row({s.recourse("decoy", 1): 1, b: -0.5}, lower=0)
    s.row({a: 1, b: 1}, upper=1)
    optimum = write(s, big)
    try:
        result = lagro.solve(s.problem(), backend=backend, gap=GAP, **PIPELINES[pipeline])
    except lagro.SolverError as error:
        result = error.result
    if result.status.proved or (big <= 1e6 and pipeline == "default"):
        assert result.status.proved
        assert result.objective == near(optimum)
