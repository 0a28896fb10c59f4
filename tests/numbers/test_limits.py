"""What a solve that is stopped still knows."""

import math

import numpy as np
import pytest
from attrs import frozen

import lagro
from lagro.clock import Clock, Stopped
from lagro.contracts import Finding, Master, Oracle
from lagro.testing.builder import ProblemBuilder


def shop():
    """With the machine (3) the worst case is 3 + 6; without it, 12."""
    s = ProblemBuilder()
    s.row({s.recourse("make", 1): 1, s.plan("machine", 3): -10}, upper=0)
    s.row({"make": 1, s.recourse("hire", 2): 1, s.parameter("surge"): -4}, lower=2)
    return s.problem()


@frozen
class Interrupted(Master):
    """Has only an incumbent when Ctrl-C comes."""

    def solve(self, search):
        search.suggest(np.zeros(1))
        search.clock.interrupted = True
        raise Stopped


@frozen
class Loose(Oracle):
    """Proves that no plan's worst case is above 20, and never anything better."""

    def find(self, search, plan, threshold):
        return Finding()

    def bound(self, search, plan):
        return Finding(bound=20 / search.form.units.cost, certificate="by hand")


def test_an_interrupted_masters_incumbent_gets_its_worst_case():
    result = lagro.solve(shop(), master=Interrupted())
    assert (result.status, result.first_stage) == ("interrupted", {"machine": 0})
    assert (result.objective, result.worst_case_bound) == pytest.approx((12, 12))
    assert result.objective_proved


def test_a_loose_bound_gives_a_finite_gap():
    result = lagro.solve(shop(), master=Interrupted(), oracle=Loose(), prover=Loose())
    assert not result.objective_proved
    assert result.objective <= 12
    assert result.worst_case_bound == pytest.approx(20)
    assert result.gap == pytest.approx((20 - result.bound) / 20)


def test_with_no_time_nothing_is_claimed():
    result = lagro.solve(shop(), time_limit=0)
    assert (result.status, result.worst_case_bound) == ("time_limit", math.inf)


def test_a_slice_ends_its_block_and_no_more():
    clock, reached = Clock(), []
    with clock.slice(0):
        clock.check()
        reached.append("inside")
    assert not reached
    assert not clock.expired


def test_a_slice_does_not_swallow_the_end_of_the_one_around_it():
    clock, reached = Clock(), []
    with clock.slice(0):
        with clock.slice(1000):
            clock.check()
        reached.append("between")
    assert not reached
    expired = Clock(0)
    with pytest.raises(Stopped), expired.slice(1000):
        expired.check()
