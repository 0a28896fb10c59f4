"""Every combination of components is right, or is refused for a true reason."""

import itertools
import re

import pytest

import lagro
from lagro.plugins import registry
from lagro.program import Feature
from lagro.testing.cases import CASES
from truth.checks import GAP, known, near

MASTERS = ["ccg", "benders", "branch-and-cut", "extensive"]
MULTIPLIERS = ["doubling", "closed-form", "bilinear", "dual-bounds"]
ORACLES = {
    "lagrangian": {},
    "farkas": {},
    "local-search": {},
    "enumeration": {},
    **{
        f"{oracle} {variant}": options
        for oracle in ("duality", "kkt")
        for variant, options in {
            "proved": {"products": "big-m"},
            "guessed": {"products": "big-m", "big_m": 2.0},
            "indicator": {"products": "indicator"},
        }.items()
    },
}
COMBINATIONS = list(itertools.product(MASTERS, ORACLES, MULTIPLIERS))

# Only one oracle asks for a multiplier, so on every backend each of the others meets one of them.
ON_TRAPS = [
    pytest.param(
        (master, oracle, multiplier),
        marks=[]
        if oracle == "lagrangian" or multiplier == ("doubling", "closed-form")[len(master) % 2]
        else pytest.mark.slow,
    )
    for master, oracle, multiplier in COMBINATIONS
]
TRAPS = [
    "steep_row",
    "rounding_up",
    "tied_penalty",
    "single_node",
    "response_that_breaks",
    "negative_bound",
]


def check(problem, status, optimum, integer, combination, backend):
    master, variant, multiplier = combination
    oracle = variant.split()[0]
    choices = {"master": master, "oracle": oracle, "multiplier": multiplier, "gap": GAP}
    try:
        result = lagro.solve(
            problem, backend=backend, options={oracle: ORACLES[variant]}, **choices
        )
    except lagro.IncompatibleError as error:
        refusal = error
    else:
        assert (result.status, result.objective) == (status, near(optimum)), result.message
        return
    lacking = set(Feature) - registry().create("backend", backend).features
    impossible = {
        "continuous recourse": integer and master in ("benders", "branch-and-cut"),
        "lazy cuts": master == "branch-and-cut" and Feature.LAZY_CUTS in lacking,
        "indicators": ("indicator" in variant or multiplier == "bilinear")
        and Feature.INDICATORS in lacking,
        f"supply {oracle}.big_m": "proved" in variant,
    }
    assert any(reason in str(refusal) for reason in impossible if impossible[reason]), refusal
    assert refusal.result is None
    assert re.search(r"works: master=\S+ oracle=\S+ multiplier=\S+ backend=\S+\.$", str(refusal))


@pytest.mark.parametrize("combination", COMBINATIONS, ids=", ".join)
def test_on_a_random_problem(combination, backend):
    seed = COMBINATIONS.index(combination)
    integer = seed % 3 == 0
    check(*known(seed, integer), integer, combination, backend)


@pytest.mark.parametrize("trap", TRAPS)
@pytest.mark.parametrize("combination", ON_TRAPS, ids=", ".join)
def test_on_a_trap(combination, trap, backend):
    problem, optimum = CASES[trap].problem, CASES[trap].optimum
    integer = trap in ("rounding_up", "response_that_breaks")
    check(problem, "optimal", optimum, integer, combination, backend)


def test_every_component_takes_part():
    assert set(MASTERS) == set(registry().names("master"))
    assert set(MULTIPLIERS) == set(registry().names("multiplier"))
    assert {variant.split()[0] for variant in ORACLES} == set(registry().names("oracle")) - {
        "greedy"
    }


@pytest.mark.parametrize(
    ("name", "choices", "reason"),
    [
        ("trucks", {"master": "benders"}, "continuous recourse"),
        ("trucks", {"oracle": "kkt", "options": {"kkt": {"products": "big-m"}}}, "kkt.big_m"),
        ("supply", {"master": "extensive", "options": {"extensive": {"limit": 3}}}, "more than 3"),
        ("supply", {"oracle": "enumeration", "options": {"enumeration": {"limit": 3}}}, "than 3"),
    ],
)
def test_a_refusal_comes_first_and_its_advice_works(name, choices, reason, backend):
    case, seen = CASES[name], []
    with pytest.raises(lagro.IncompatibleError, match=reason) as refusal:
        lagro.solve(case.problem, backend=backend, observers=[seen.append], **choices)
    assert not seen
    advice = dict(re.findall(r"(\w+)=([\w,-]+)", str(refusal.value).partition("works:")[2]))
    assert len(advice) == 4
    assert lagro.solve(case.problem, **advice).objective == near(case.optimum)
