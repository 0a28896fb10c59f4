"""The oracles, provers and multiplier strategies that suit a problem, the best first."""

from collections.abc import Iterator

import numpy as np

from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.form import Form
from lagro_auto.preference import Preference, sizes_a_network

# Counts of scenarios.
_FEW = 64  # enumerated for every plan, sooner than one MILP is solved
_SOME = 1_000  # enumerated once, sooner than a few MILPs are solved
_MANY = 50_000  # enumerated once, sooner than the Farkas check ends


def oracles(form: Form) -> Iterator[Preference]:
    chain = "local-search,lagrangian"
    if _at_most(form, _FEW):
        yield Preference("enumeration", "there are only a few scenarios")
    if _provable(form):
        if form.owner is not None:
            yield Preference("lagrangian", "each integer response costs a linear function of ξ")
        cheap_cuts = {"scenarios": 10, "starts": 40, "kicks": 300} if sizes_a_network(form) else {}
        yield Preference(chain, "the matrices prove the multipliers", cheap_cuts)
    if form.badly_scaled or _listable(form):
        yield Preference("local-search", "no multiplier is proved, and the prover can enumerate")
    yield Preference(chain, "a guessed multiplier finds scenarios that the prover would find later")


def provers(form: Form) -> Iterator[Preference]:
    if form.badly_scaled:
        yield Preference("enumeration", "some coefficients are too far apart to trust a MILP")
    elif _listable(form):
        yield Preference("enumeration", "the scenarios are few enough to list")
    yield Preference("farkas", "it needs no multiplier")


def multipliers(form: Form) -> Iterator[Preference]:
    yield Preference("dual-bounds", "it proves what the matrices allow, and doubles the rest")


def _at_most(form: Form, scenarios: int) -> bool:
    return form.uncertainty.members(scenarios) is not None


def _listable(form: Form) -> bool:
    """Whether enumeration is the quickest proof."""
    return _at_most(form, _SOME if form.integer_recourse or _provable(form) else _MANY)


def _provable(form: Form) -> bool:
    return not form.badly_scaled and bool(np.isfinite(dual_bounds(form).multipliers).all())
