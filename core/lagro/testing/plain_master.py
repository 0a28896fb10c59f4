"""The master under which the kit runs other plugins, whatever `auto` would pick."""

from attrs import frozen

from lagro.contracts import Master, Trait
from lagro.formulation.recourse import joint_program
from lagro.program import Request
from lagro.search import Search


@frozen
class PlainMaster(Master):
    """Knows only the scenarios that the oracles find, so it asks them about many plans."""

    name = "plain"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        while not search.closed:
            count = len(search.scenarios)
            model = search.load(joint_program(search.form, search.scenarios))
            solution = model.solve(Request(gap=search.gap / 10))
            search.raise_bound(solution.bound)
            if search.closed or solution.values is None:
                return
            search.worst_case(solution.values[: len(search.form.plan.cost)], search.threshold)
            if not search.closed and len(search.scenarios) == count:
                search.stall("the oracles found no new scenario")
