"""What the oracles for continuous sets share: the forms that they accept, and what they found."""

import math

import numpy as np

from lagro.arrays import Mask, Vector
from lagro.contracts import Backend, Finding, Oracle
from lagro.errors import Unproved
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import Polytope
from lagro.formulation.terms import Terms
from lagro.search import Outcome, Search

NOT_CONTINUOUS = "it needs a continuous uncertainty set, and this one is solved as a finite one"


class PolytopeOracle(Oracle):
    """An oracle for a `Polytope`, and for no other set."""

    real_scenarios = True
    condition = "a continuous set"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if not isinstance(form.uncertainty, Polytope):
            return NOT_CONTINUOUS
        return super().refusal(form, backend)


def parts_of(form: Form) -> tuple[Polytope, Terms]:
    """The set and the terms of a form that a `PolytopeOracle` has accepted."""
    assert isinstance(form.uncertainty, Polytope)
    assert form.terms is not None
    return form.uncertainty, form.terms


def parameters(form: Form, terms: Mask) -> Mask:
    """The parameters of some of the terms."""
    uncertainty, every = parts_of(form)
    return np.isin(np.arange(uncertainty.size), every.parameter[terms])


class Trials:
    """The scenarios that an oracle has tried on one plan.

    Attributes:
        worst: The plan's worst known cost.
        above: Those that raised it beyond the threshold, in order.
    """

    def __init__(self, search: Search, plan: Vector, threshold: float) -> None:
        self._search, self._plan, self.threshold = search, plan, threshold
        self.worst = search.worst_known(plan).value
        self.above: list[Vector] = []

    @property
    def refuted(self) -> bool:
        """Whether a scenario exceeds the threshold."""
        return self.worst > self.threshold or self.worst == math.inf

    def claim(self, share: float = 1.0) -> float:
        """The worst known cost, plus a share of the precision to which it is to be proved."""
        return self.worst + share * self._search.precision(self.worst)

    def solve(self, values: Vector) -> Outcome:
        """The true recourse in the scenario that a solver's values stand for."""
        scenario = self._search.form.uncertainty.nearest(values)
        if scenario is None:
            raise Unproved("A solver's scenario lies outside the uncertainty set.")
        outcome = self._search.solve_recourse(self._plan, scenario)
        if outcome.value > self.worst:
            self.worst = outcome.value
            self.above += [scenario] * self.refuted
        return outcome

    def finding(self, bound: float = math.inf, certificate: str | None = None) -> Finding:
        """The first and the last scenario above the threshold.

        With integer recourse the worst may lie just past a jump, and move the master very little.
        """
        return Finding(self.above[:1] + self.above[1:][-1:], bound, certificate)
