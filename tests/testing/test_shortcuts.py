"""Plugins that are right on small problems and take a shortcut on others. Each fails the kit.

Every test here is decided by how the kit's problem is built, and not by the solver's path.
"""

import itertools
import math

import numpy as np
import pytest
from attrs import evolve

from lagro.contracts import Finding, Master, Oracle, Presolve
from lagro.formulation.recourse import joint_program
from lagro.program import Ending, Request
from lagro.testing import MasterSuite, OracleSuite, PresolveSuite
from lagro.testing.needles import NEEDLES
from lagro.testing.set_cases import CONTINUOUS_CASES
from lagro.testing.trial import ALL_CASES
from truth.checks import near
from truth.extensive import solve_extensive
from truth.sets import brute_force, vertices


class Partial(Oracle):
    """Tries the scenarios that `kept` picks, and ignores one that adds less than `share`."""

    def __init__(self, kept=lambda members: members, share=0.0):
        self.kept, self.share = kept, share

    def find(self, search, plan, threshold):
        worst = search.worst_known(plan).value
        for scenario in self.kept(search.form.uncertainty.members(10_000)).astype(float):
            cost = search.cost(plan, scenario)
            if cost > max(worst, threshold) + self.share * abs(threshold):
                return Finding([scenario])
            worst = max(worst, min(cost, threshold))
        return Finding((), worst, "it tried those that matter")


def by_size(members):
    return members[np.argsort(members.sum(axis=1), kind="stable")]


SHORTCUTS = {
    "at most two failures": (Partial(lambda m: m[m.sum(axis=1) <= 2]), "integer_recourse"),
    "at most four failures": (Partial(lambda m: m[m.sum(axis=1) <= 4]), "any_depth"),
    "all but the deepest": (Partial(lambda m: m[m.sum(axis=1) < 8]), "any_depth"),
    "only the deepest": (Partial(lambda m: m[m.sum(axis=1) == m.sum(axis=1).max()]), "any_depth"),
    "the first 50": (Partial(lambda m: m[:50]), "any_depth"),
    "the last 50": (Partial(lambda m: m[-50:]), "any_depth"),
    "the 50 shallowest": (Partial(lambda m: by_size(m)[:50]), "no_response"),
    "the first 1000": (Partial(lambda m: m[:1000]), "many_scenarios"),
    "every other one": (Partial(lambda m: m[::2]), "any_depth"),
    "ten parameters": (Partial(lambda m: m[~m[:, 10:].any(axis=1)]), "many_scenarios"),
    "0.1 % early": (Partial(share=1e-3), "near_tie"),
    "0.01 % early": (Partial(share=1e-4), "near_tie"),
}

LONG = dict.fromkeys(["the first 1000", "ten parameters"], pytest.mark.slow)


@pytest.mark.parametrize("name", [pytest.param(n, marks=LONG.get(n, ())) for n in SHORTCUTS])
def test_an_oracle(name, rejects):
    oracle, needle = SHORTCUTS[name]
    rejects(OracleSuite, oracle, "test_overlooks_no_scenario", NEEDLES[needle], says="too low")


def test_an_oracle_whose_quick_bound_is_a_guess(rejects):
    class Hopeful(Partial):
        def bound(self, search, plan):
            return Finding((), 1.5 * search.worst_known(plan).value, "it is seldom more")

    rejects(OracleSuite, Hopeful(), "test_overlooks_no_scenario", NEEDLES["any_depth"], says="low")


class Corners(Oracle):
    """Tries the corners of the unit cube, as if a continuous set had no other scenarios."""

    real_scenarios = True

    def find(self, search, plan, threshold):
        uncertainty = search.form.uncertainty
        corners = np.array(list(itertools.product([0.0, 1.0], repeat=uncertainty.size)))
        members = [corner for corner in corners if corner in uncertainty]
        return Finding(members, max(search.cost(plan, s) for s in members), "it tried the corners")


@pytest.mark.sample(2)
@pytest.mark.parametrize("case", CONTINUOUS_CASES.values(), ids=CONTINUOUS_CASES)
def test_an_oracle_that_takes_a_continuous_set_for_binary(case, rejects):
    rejects(OracleSuite, Corners(), "test_continuous_set", case, says="too low a bound")


def test_an_oracle_for_binary_scenarios_is_not_shown_others(passes):
    assert passes(OracleSuite, Partial(), "test_continuous_set", CONTINUOUS_CASES["hidden_vertex"])


class Rounds(Master):
    """Column-and-constraint generation, where `claim` makes the bound of a round's solution."""

    def __init__(self, claim=lambda search, found: found.bound, share=0.25, **limits):
        self.claim, self.share, self.limits = claim, share, limits

    def solve(self, search):
        while not search.closed:
            model = search.load(joint_program(search.form, search.scenarios))
            request = Request(**{"gap": self.share * search.gap, **self.limits})
            search.raise_bound(self.claim(search, found := model.solve(request)))
            if found.ending == Ending.PAUSED:
                found = model.solve(evolve(request, node_limit=None))
                search.raise_bound(found.bound)
            if not search.closed:
                search.worst_case(found.values[: len(search.form.plan.cost)], search.threshold)


def incumbent(search, found):
    return found.value


LAX = "test_takes_no_incumbent_for_a_bound"


@pytest.mark.parametrize(
    "master",
    [
        Rounds(incumbent),
        Rounds(incumbent, share=0.01),
        Rounds(incumbent, gap=1e-4),
        Rounds(incumbent, share=0, node_limit=1),
        Rounds(lambda search, found: found.values[len(search.form.plan.cost)]),
    ],
    ids=["a quarter of the gap", "a hundredth", "a fixed gap", "a node limit", "its column"],
)
def test_a_master_that_reports_its_incumbent(master, rejects):
    rejects(MasterSuite, master, LAX, "packs", says="too high a bound")


@pytest.mark.parametrize("share", [1e-3, 1e-4])
def test_a_master_that_stops_early(share, rejects):
    def claim(search, found):
        return search.upper if search.upper <= (1 + share) * found.bound else found.bound

    class Hasty(Rounds):
        def solve(self, search):
            search.worst_case(search.form.plan.lower, math.inf)
            super().solve(search)

    rejects(MasterSuite, Hasty(claim), "test_known_answer", ALL_CASES["near_tie"], says="too high")


def test_a_master_that_rounds_in_place_of_branching(rejects):
    class Rounding(Master):
        def solve(self, search):
            for _ in range(3):
                relaxed = joint_program(search.form, search.scenarios, integer=False)
                values = search.load(relaxed).solve(Request()).values
                plan = np.ceil(values[: len(search.form.plan.cost)] - 1e-6)
                search.worst_case(plan, search.lower)
            search.worst_case(plan, math.inf)
            search.raise_bound(search.upper)

    rejects(MasterSuite, Rounding(), "test_known_answer", ALL_CASES["knapsack"], says="too high")


def step(change, order=45):
    return type("Bad", (Presolve,), {"apply": lambda _, form: change(form), "order": order})()


def shallow(form):
    rows = form.uncertainty.rows
    limited = evolve(rows, upper=np.minimum(rows.upper, 2))
    return evolve(form, uncertainty=evolve(form.uncertainty, rows=limited))


def capped(form):
    return evolve(form, response=evolve(form.response, upper=np.minimum(form.response.upper, 2)))


def half_of_the_plans(form):
    upper = np.where(np.arange(len(form.plan.upper)) < 3, form.plan.lower, form.plan.upper)
    return evolve(form, plan=evolve(form.plan, upper=upper))


def rounded_costs(form):
    return evolve(form, plan=evolve(form.plan, cost=form.plan.cost * 1.001))


POOR_PLANS = "test_keeps_the_worst_case_of_poor_plans"


@pytest.mark.parametrize(
    ("change", "test", "argument"),
    [
        (shallow, "test_keeps_every_scenario_that_matters", NEEDLES["no_response"]),
        (shallow, POOR_PLANS, ALL_CASES["five_failures"]),
        (capped, POOR_PLANS, ALL_CASES["knapsack"]),
        (half_of_the_plans, POOR_PLANS, ALL_CASES["knapsack"]),
        (rounded_costs, POOR_PLANS, ALL_CASES["supply"]),
    ],
)
def test_a_presolve_step(change, test, argument, rejects):
    rejects(PresolveSuite, step(change), test, argument, says="'bad' changes the worst case")


def test_a_presolve_step_that_notes_what_is_not_so(rejects):
    hopeful = step(lambda form: evolve(form, network=True), order=55)
    rejects(
        PresolveSuite,
        hopeful,
        "test_misleads_no_oracle",
        ALL_CASES["amplifier"],
        says="called proved|claimed",
    )


@pytest.mark.sample(2)
@pytest.mark.parametrize(
    ("kind", "plugin", "test", "argument"),
    [
        *((OracleSuite, Partial(), "test_overlooks_no_scenario", n) for n in NEEDLES.values()),
        (MasterSuite, Rounds(), LAX, "packs"),
        (MasterSuite, Rounds(node_limit=1), LAX, "packs"),
        (MasterSuite, Rounds(), "test_known_answer", ALL_CASES["near_tie"]),
        (PresolveSuite, step(evolve), POOR_PLANS, ALL_CASES["knapsack"]),
    ],
)
def test_without_its_shortcut_each_passes(kind, plugin, test, argument, passes):
    assert passes(kind, plugin, test, argument)


@pytest.mark.sample(10)
@pytest.mark.parametrize("name", ALL_CASES | CONTINUOUS_CASES)
def test_the_stated_optimum_is_that_of_the_extensive_form(name):
    case = (ALL_CASES | CONTINUOUS_CASES)[name]
    problem, among = case.problem, None
    if name in ("costs_that_cross", "between_integers"):
        among = [{"a": a} for a in np.linspace(0, 1, 21)]
    elif name in CONTINUOUS_CASES or name == "fractional_budget":
        among = vertices(problem)
    guarded = problem.uncertainty_set.size
    optimum = brute_force(problem) if guarded else solve_extensive(problem, among=among)[1]
    assert optimum == near(case.optimum)
