"""The components that suit a problem whose scenarios are real vectors, the best first."""

from collections.abc import Iterator

from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import ScenarioList
from lagro_auto.preference import Preference


def masters(form: Form) -> Iterator[Preference]:
    if form.integer_recourse:
        yield Preference("branch-and-price", "only costs are uncertain, and decisions are integer")
    yield Preference("ccg", "a scenario is a real vector")


def oracles(form: Form) -> Iterator[Preference]:
    if not isinstance(form.uncertainty, ScenarioList) and not _costs_alone(form):
        yield Preference("alternation", "an LP at each scenario points to a worse one")
    yield from provers(form)


def provers(form: Form) -> Iterator[Preference]:
    if isinstance(form.uncertainty, ScenarioList):
        yield Preference("enumeration", "the scenarios are listed")
        yield Preference("enumeration", "they are listed", {"limit": len(form.uncertainty.listed)})
    elif _costs_alone(form):
        yield Preference("vertex-list", "only costs are uncertain, so each response bounds them")
    yield Preference("vertex-list", "a vertex is worst, and the vertices are few enough to list")
    yield Preference("polytope-kkt", "a vertex is worst, but there are too many to list")
    yield Preference("cell-cover", "the worst case may lie inside the set")


def multipliers(form: Form) -> Iterator[Preference]:
    yield Preference("dual-bounds", "none is needed")


def _costs_alone(form: Form) -> bool:
    return form.terms is not None and bool(form.terms.in_cost.all()) and not len(form.switches)
