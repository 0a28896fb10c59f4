from attrs import frozen

import lagro
from lagro.contracts import Presolve
from lagro.formulation.intervals import least, most


@lagro.register
@frozen
class IdleRows(Presolve):
    """Drops the recourse rows that the bounds alone satisfy."""

    name = "idle-rows"
    order = 45

    def apply(self, form):
        response = form.rows.matrix, form.response.lower, form.upper_range[1]
        plan = form.technology, form.plan.lower, form.plan.upper
        too_low = least(*response) + least(*plan) < form.rows.lower
        too_high = most(*response) + most(*plan) > form.rows.upper
        return form.keeping_rows(too_low | too_high)


result = lagro.solve(lagro.load("facility"))
print(result.status, result.objective)
assert result.status == "optimal"
assert result.components["presolve:idle-rows"].calls == 1
