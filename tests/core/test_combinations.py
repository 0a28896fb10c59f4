"""Every combination of components is right, or is refused for a true reason.

The quick tests are a sample of those in which every two choices meet. The slow ones take the whole
product, but vary the multiplier strategy only under the oracle that asks for one.
"""

import itertools
import re

import pytest

import lagro
from lagro.plugins import registry
from lagro.problem import Stage
from lagro.program import Feature
from lagro.testing.cases import CASES
from lagro.testing.set_cases import CONTINUOUS_CASES
from truth.checks import GAP, known, near
from truth.pairs import pairwise
from truth.suites import built_in

PRODUCTS = {
    "proved": {"products": "big-m"},
    "guessed": {"products": "big-m", "big_m": 2.0},
    "indicator": {"products": "indicator"},
}
ORACLES = {
    f"{name} {variant}".strip(): options
    for name in built_in("oracle")
    for variant, options in (
        PRODUCTS if "products" in registry().options("oracle", name) else {"": {}}
    ).items()
}
TRAPS = [
    "big_m_row",
    "rounding_up",
    "tied_penalty",
    "single_node",
    "response_that_breaks",
    "negative_bound",
]
REAL = ["failure_or_surge", "costs_that_cross", "between_integers"]


def suited(role, choices, continuous):
    """The choices that are meant for continuous sets, or those meant for binary ones."""

    def suits(name):
        if continuous or not registry().create(role, name).real_scenarios:
            return registry().create(role, name).real_scenarios == continuous
        try:
            return lagro.solve(CASES["supply"].problem, time_limit=0, **{role: name}) is not None
        except lagro.IncompatibleError:
            return False

    return [choice for choice in choices if suits(choice.split()[0])]


ROLES = {"master": built_in("master"), "oracle": ORACLES, "multiplier": built_in("multiplier")}
BINARY = [*(suited(*role, False) for role in ROLES.items()), ["random", *TRAPS]]
CONTINUOUS = [*(suited(*role, True) for role in ROLES.items()), REAL]
QUICK = {
    *pairwise(*BINARY),
    *pairwise(*CONTINUOUS),
    # Only this oracle asks for a multiplier, so with it each strategy meets each problem.
    *itertools.product(["ccg"], ["lagrangian"], *BINARY[2:]),
}
COMBINATIONS = [
    pytest.param(*row, seed, marks=[] if row in QUICK else pytest.mark.slow, id=", ".join(row))
    for seed, row in enumerate([*itertools.product(*BINARY), *itertools.product(*CONTINUOUS)])
    if row in QUICK or row[1] == "lagrangian" or row[2] == "dual-bounds"
]


@pytest.mark.sample(len(QUICK) // 2, named=len(QUICK) // 8)
@pytest.mark.parametrize(("master", "variant", "multiplier", "name", "seed"), COMBINATIONS)
def test_it_is_right_or_refused_for_a_true_reason(master, variant, multiplier, name, seed, backend):
    if name == "random":
        problem, status, optimum = known(seed // 7, integer_recourse=seed % 3 == 0)
    else:
        case = (CASES | CONTINUOUS_CASES)[name]
        problem, status, optimum = case.problem, "optimal", case.optimum
    oracle = variant.split()[0]
    choices = {"master": master, "oracle": oracle, "multiplier": multiplier}
    try:
        result = lagro.solve(
            problem, backend=backend, gap=GAP, options={oracle: ORACLES[variant]}, **choices
        )
    except lagro.IncompatibleError as error:
        refusal = error
    else:
        assert (result.status, result.objective) == (status, near(optimum)), result.message
        return
    role, reason = re.match(r"The (\w+) .*? problem: (.*) This combination", str(refusal)).groups()
    component = registry().create(role, choices[role])
    features = registry().create("backend", backend).features
    integer = problem.variables.integer[problem.variables.of(Stage.RECOURSE)].any()
    if "continuous recourse" in reason:
        assert integer
        assert name in CONTINUOUS_CASES or not component.integer_recourse
    elif "lacks" in reason and component.needs:
        assert not component.needs <= features
    elif role == "oracle" and ORACLES[variant]:
        lacking = "indicator" in variant and Feature.INDICATORS not in features
        assert ("indicators" in reason and lacking) or ("proved" in variant and "big_m" in reason)
    else:
        assert component.condition, reason
    assert refusal.result is None
    assert re.search(r"works: master=\S+ oracle=\S+ multiplier=\S+ backend=\S+\.$", str(refusal))


def test_every_two_choices_meet_in_a_quick_test():
    for factors in (BINARY, CONTINUOUS):
        for one, other in itertools.combinations(range(len(factors)), 2):
            met = {(row[one], row[other]) for row in QUICK}
            assert met >= set(itertools.product(factors[one], factors[other]))
    for place, choices in enumerate(ROLES.values()):
        assert {row[place] for row in QUICK} == set(choices)
    assert len(QUICK) < len(COMBINATIONS) / 5


@pytest.mark.parametrize(
    ("name", "choices", "reason"),
    [
        ("trucks", {"master": "benders"}, "continuous recourse"),
        ("trucks", {"oracle": "kkt", "options": {"kkt": {"products": "big-m"}}}, "kkt.big_m"),
        ("supply", {"master": "extensive", "options": {"extensive": {"limit": 3}}}, "more than 3"),
        ("supply", {"oracle": "enumeration", "options": {"enumeration": {"limit": 3}}}, "than 3"),
    ],
)
def test_a_refusal_comes_first_and_its_advice_works(name, choices, reason):
    case, seen = CASES[name], []
    with pytest.raises(lagro.IncompatibleError, match=reason) as refusal:
        lagro.solve(case.problem, observers=[seen.append], **choices)
    assert not seen
    advice = dict(re.findall(r"(\w+)=([\w,-]+)", str(refusal.value).partition("works:")[2]))
    assert len(advice) == 4
    assert lagro.solve(case.problem, **advice).objective == near(case.optimum)
