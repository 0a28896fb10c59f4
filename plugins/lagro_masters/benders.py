"""Benders decomposition."""

from attrs import frozen

from lagro.algorithms.master import MasterProblem, cut_of
from lagro.contracts import Master
from lagro.search import Search


@frozen
class Benders(Master):
    """Adds a feasibility or optimality cut for each scenario found (Algorithms 1 and 6)."""

    name = "benders"
    integer_recourse = False

    def solve(self, search: Search) -> None:
        master = search.keep(self, lambda: MasterProblem(search))
        added: set[bytes] = search.keep((self, "cuts"), set)
        while not search.closed:
            values, before = master.solve(), len(added)
            plan = None if values is None else search.admitted(values)
            outcomes = [] if plan is None else search.worst_case(plan, search.threshold, quick=True)
            for cut in filter(None, (cut_of(search, outcome) for outcome in outcomes)):
                added.add(cut.slope.tobytes() + repr((cut.constant, cut.feasibility)).encode())
                ceiling = 0.0 if cut.feasibility else master.worst
                master.builder.require(cut.slope @ master.plan + cut.constant - ceiling, upper=0.0)
            if len(added) == before and not search.closed:
                search.stall("no new cut separates the master's plan")
