"""The masters that suit a problem, the best first."""

from collections.abc import Iterator

from lagro.formulation.form import Form
from lagro_auto.preference import Preference

_FEW = 100  # scenarios
# The nonzeros of an extensive form that is solved sooner than a few rounds of another master.
_SMALL_LP, _SMALL_MILP = 50_000, 1_000


def masters(form: Form) -> Iterator[Preference]:
    if _is_small(form):
        yield Preference("extensive", "there are few scenarios, and the recourse is small")
    yield Preference("adaptive", "it favours whichever of cuts and copies raises the bound faster")
    yield Preference("ccg", "it accepts any problem")


def _is_small(form: Form) -> bool:
    members = form.uncertainty.members(_FEW)
    limit = _SMALL_MILP if form.plan.integer.any() or form.integer_recourse else _SMALL_LP
    return members is not None and len(members) * form.rows.matrix.nnz <= limit
