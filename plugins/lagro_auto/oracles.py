"""The oracles, provers and multiplier strategies that suit a problem, the best first."""

from collections.abc import Iterator

import numpy as np

from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.form import Form
from lagro_auto.preference import Preference, sizes_a_network

_FEW = 64  # scenarios: enumerated for every plan, sooner than any other proof has started


def oracles(form: Form) -> Iterator[Preference]:
    if _few(form):
        yield Preference("enumeration", "there are only a few scenarios")
    provable = not form.badly_scaled and np.isfinite(dual_bounds(form).multipliers).all()
    if provable and form.owner is not None:
        yield Preference("portfolio", "each integer response costs a linear function of ξ")
    cheap_cuts = {"scenarios": 6, "starts": 12, "kicks": 150} if sizes_a_network(form) else {}
    yield Preference(
        "local-search,portfolio", "a heuristic finds most scenarios, before any proof", cheap_cuts
    )


def provers(form: Form) -> Iterator[Preference]:
    if _few(form):
        yield Preference("enumeration", "there are only a few scenarios")
    yield Preference("portfolio", "the proofs that apply share the time")


def multipliers(form: Form) -> Iterator[Preference]:
    yield Preference("dual-bounds", "it proves what the matrices allow, and doubles the rest")


def _few(form: Form) -> bool:
    return form.uncertainty.members(_FEW) is not None
