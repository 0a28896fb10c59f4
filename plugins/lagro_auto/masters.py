"""The masters that suit a problem, the best first."""

from collections.abc import Iterator

from lagro.formulation.form import Form
from lagro_auto.preference import Preference, sizes_a_network


def masters(form: Form) -> Iterator[Preference]:
    if form.integer_recourse:
        yield Preference("ccg", "the recourse is integer")
    elif sizes_a_network(form):
        yield Preference("benders", "the plan is continuous, and a network's cuts are strong")
    elif not form.plan.integer.any():
        yield Preference("ccg", "the plan is continuous, so the master is one warm LP")
    elif form.plan.integer.all() or form.network:
        yield Preference("branch-and-cut", "the plan has integers, and the recourse has none")
        yield Preference("ccg", "the backend has no lazy cuts")
    else:
        yield Preference("ccg", "the plan mixes integer and continuous variables")
