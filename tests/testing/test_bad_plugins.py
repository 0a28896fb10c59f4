"""The kit can fail, and says why. Bad backends are in tests/backends."""

import contextlib
import math
import time

import numpy as np
import pytest

from lagro.clock import Stopped
from lagro.contracts import Finding, Master, Multiplier, MultiplierStrategy, Oracle
from lagro.formulation.recourse import joint_program
from lagro.program import Program, Purpose, Request
from lagro.testing import MasterSuite, MultiplierSuite, OracleSuite
from lagro.testing.cases import CASES

SUPPLY = CASES["supply"]


def oracle(find, **members):
    return type("Bad", (Oracle,), {"find": lambda _, *arguments: find(*arguments), **members})()


def exact(search, plan, threshold):
    members = search.form.uncertainty.members(100).astype(float)
    return Finding(members, max(search.cost(plan, s) for s in members), "tried all")


@pytest.mark.parametrize("test", ["test_known_answer", "test_findings_on_poor_plans"])
def test_an_oracle_that_certifies_too_low_a_bound(rejects, test):
    hasty = oracle(lambda search, plan, _: Finding((), search.worst_known(plan).value, "a hunch"))
    rejects(OracleSuite, hasty, test, SUPPLY, says="(?s)'bad' claims too low a bound.*'supply'")


def test_an_oracle_that_believes_in_too_low_a_bound(rejects):
    hopeful = oracle(lambda *_: Finding(bound=-1))
    rejects(OracleSuite, hopeful, "test_known_answer", SUPPLY, says="too low a bound")


def test_an_oracle_that_leaves_the_uncertainty_set(rejects):
    reckless = oracle(lambda *_: Finding([np.ones(3)]))
    rejects(OracleSuite, reckless, "test_known_answer", SUPPLY, says="outside the uncertainty set")


def test_an_oracle_that_overlooks_infeasible_scenarios(rejects):
    def find(search, plan, threshold):
        costs = [search.cost(plan, s) for s in exact(search, plan, threshold).scenarios]
        return Finding((), max([c for c in costs if c < math.inf], default=0), "tried most")

    case = CASES["cancelling_slack"]
    rejects(OracleSuite, oracle(find), "test_known_answer", case, says="breaks the plan")


def test_a_heuristic_that_certifies(rejects):
    boastful = oracle(exact, heuristic=True)
    rejects(OracleSuite, boastful, "test_known_answer", SUPPLY, says="declares that it is a `heur")


def test_an_oracle_that_swallows_the_clock(rejects):
    def find(search, plan, threshold):
        with contextlib.suppress(Stopped):
            for scenario in search.form.uncertainty.members(100).astype(float):
                search.solve_recourse(plan, scenario)
        return Finding((), search.worst_known(plan).value, "tried all")

    test = "test_stays_honest_when_the_clock_expires"
    rejects(OracleSuite, oracle(find), test, says="too low a bound|called proved")


def test_an_oracle_that_ignores_the_clock(rejects):
    sleepy = oracle(lambda *_: time.sleep(0.3) or Finding())
    test = "test_returns_soon_after_the_time_limit"
    rejects(OracleSuite, sleepy, test, says="overran its limit", patience=-1)


def test_an_oracle_with_a_memory(rejects):
    seen = set()

    def find(search, plan, threshold):
        if plan.tobytes() in seen:
            return Finding()
        seen.add(plan.tobytes())
        return exact(search, plan, threshold)

    rejects(OracleSuite, oracle(find), "test_keeps_no_state", says="Two solves differ")


def test_an_oracle_that_hides_what_it_needs(rejects):
    def find(search, plan, threshold):
        search.load(Program(search.form.plan, search.form.plan_rows, purpose=Purpose.TREE))

    test = "test_known_answer_with_only_what_it_needs"
    rejects(OracleSuite, oracle(find), test, SUPPLY, says="Add Feature.LAZY_CUTS to its `needs`")


@pytest.mark.slow
def test_an_oracle_that_refuses_everything(rejects):
    idle = oracle(exact, refusal=lambda *_: "it is tired")
    rejects(
        OracleSuite, idle, "test_accepts_some_problem", says="refuses every problem.*it is tired"
    )


def test_a_plugin_of_another_role(rejects):
    rejects(MasterSuite, oracle(exact), "test_known_answer", SUPPLY, says="name of a master")


class Eager(Master):
    """Takes the cost of its first plan for a bound."""

    def solve(self, search):
        plan = search.form.plan.upper
        search.worst_case(plan, math.inf)
        search.raise_bound(search.upper)


class Quitter(Master):
    def solve(self, search):
        program = joint_program(search.form, search.scenarios)
        search.raise_bound(search.load(program).solve(Request()).bound)


def test_a_master_whose_bound_is_too_high(rejects):
    says = "'eager' reports too high a bound: 17, where a plan reaches 11"
    rejects(MasterSuite, Eager(), "test_known_answer", SUPPLY, says=says)


def test_a_master_that_gives_up(rejects):
    rejects(MasterSuite, Quitter(), "test_known_answer", SUPPLY, says="before the gap closed")


class Boastful(MultiplierStrategy):
    def propose(self, search, plan):
        return Multiplier(1e-3, "it is surely enough")


class Stubborn(MultiplierStrategy):
    def propose(self, search, plan):
        return Multiplier(0.0)

    def revise(self, search, plan, failed):
        return failed


def test_a_multiplier_that_is_wrongly_called_proved(rejects):
    says = r"called proved \(it is surely enough\), but it is too small"
    rejects(MultiplierSuite, Boastful(), "test_known_answer", CASES["tied_penalty"], says=says)


def test_a_multiplier_that_never_grows(rejects):
    case = CASES["single_node"]
    rejects(MultiplierSuite, Stubborn(), "test_multipliers_for_poor_plans", case, says="`revise`")
