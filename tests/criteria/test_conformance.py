import numpy as np
import pytest
from attrs import evolve, frozen

import lagro
from lagro.component import Trait, accepted
from lagro.plugins import registry
from lagro.testing import CriterionSuite
from lagro.testing.cases import CASES
from lagro_criteria import Cvar, Mean, Moments, Regret, Reweighted, Wasserstein
from truth.suites import OnBackend

BUILT_IN = [Mean(0.25), Cvar(0.5), Reweighted(0.3, 0.1), Wasserstein(0.4), Moments(), Regret()]


@pytest.mark.sample(3)
@pytest.mark.parametrize("plugin", BUILT_IN, ids=lambda criterion: criterion.name)
class TestBuiltInCriteria(OnBackend, CriterionSuite):
    def value(self, sampled, weights, in_the_set):
        if self.plugin.name == "mean":
            return 0.75 * weights @ sampled + 0.25 * in_the_set.max()
        if self.plugin.name == "cvar":
            return min(t + weights @ np.maximum(sampled - t, 0) / 0.5 for t in sampled)
        return in_the_set.max() if self.plugin.name == "moments" else super().value(0, 0, 0)


@frozen
class Doubled(Mean):
    """Its probabilities add up to 2."""

    def valuation(self, problem, history):
        return Mean.valuation(self, problem, evolve(history, weights=2 * history.weights))


def test_the_suite_catches_a_wrong_definition_and_a_wrong_distribution():
    suite, case = TestBuiltInCriteria(), next(iter(CASES.values()))
    suite.plugin = Mean(0.75)
    with pytest.raises(pytest.fail.Exception, match="and `value`"):
        suite.test_value_is_as_defined(case)
    suite.plugin = Doubled()
    with pytest.raises(pytest.fail.Exception, match="probabilities add up to 2"):
        suite.test_ignores_a_constant_and_the_sense(case)


def test_no_master_for_the_worst_case_is_shown_a_criterion():
    masters = [entry.factory for entry in registry().entries if entry.factory.role == "master"]
    willing = {master.name for master in masters if Trait.CRITERION in accepted(master)}
    assert willing == {"adaptive", "sample-copies", "sample-cuts"}
    problem = next(iter(CASES.values())).problem
    with pytest.raises(lagro.IncompatibleError, match="do not include a criterion"):
        lagro.solve(problem, criterion="mean", master="ccg")
    with pytest.raises(lagro.IncompatibleError, match="it is for a criterion"):
        lagro.solve(problem, master="sample-cuts")
