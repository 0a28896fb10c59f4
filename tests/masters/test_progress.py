"""Masters end, share their work, and take no bound on trust where the numbers are awkward."""

import numpy as np
import pytest
from attrs import evolve

import lagro
from lagro._solve.setup import prepare
from lagro.clock import Stopped
from lagro.formulation.cuts import Cut
from lagro.program import Ending, Solution
from lagro.testing.builder import ProblemBuilder
from lagro_toolkit.master import MasterProblem
from truth.checks import near


def trucks(idle=0):
    """Own trucks at 7, or hire at 10. Each carries 4, of 5 or 6: two are needed, not 1.5."""
    s = ProblemBuilder()
    own, hired = s.plan("own", 7, upper=1), s.recourse("hired", 10, upper=3, integer=True)
    s.row({own: 4, hired: 4, s.parameter("rush"): -1}, lower=5)
    for index in range(idle):
        s.parameter(f"idle{index}")
    return s.problem()


@pytest.mark.parametrize("master", ["ccg", "adaptive"])
def test_scenarios_that_tie_do_not_keep_a_copy_continuous(master):
    result = lagro.solve(trucks(idle=40), master=master)
    assert (result.status, result.objective) == ("optimal", near(17))
    assert result.iterations < 10


class Scripted:
    """A model that gives set answers."""

    def __init__(self, answer):
        self.answer, self.requests = answer, []

    def solve(self, request):
        self.requests.append(request)
        return self.answer(request)


def master_on(answer, slope):
    search = prepare(trucks(), lagro.Pipeline()).search
    search.raise_bound(0.0)
    model = Scripted(answer)
    search.load = lambda program: model
    master = MasterProblem(search)
    master.add_cuts([Cut(0.0, np.array([-slope]), np.zeros(1), feasibility=False)])
    return search, master, model


@pytest.mark.parametrize(("slope", "solves", "bound"), [(10, 1, 9), (2e7, 2, 3)])
def test_only_an_outsized_cut_makes_a_bound_need_a_second_opinion(slope, solves, bound):
    first = Solution(Ending.OPTIMAL, 9, 9, np.zeros(2))
    second = evolve(first, value=3, bound=3)
    search, master, model = master_on(lambda r: second if r.second_opinion else first, slope)
    master.solve()
    assert (len(model.requests), search.lower) == (solves, bound)


def test_an_interrupted_solver_leaves_its_bound_and_its_plan():
    def stop(request):
        raise Stopped(2.0, np.array([1.0, 5.0]))

    search, master, _ = master_on(stop, slope=1)
    with pytest.raises(Stopped):
        master.solve()
    assert (search.lower, search.suggested.tolist()) == (2, [1])


def test_auto_writes_out_a_few_scenarios_and_races_on_many():
    picks = [prepare(trucks(idle), lagro.Pipeline()).search.components.master for idle in (0, 10)]
    assert [master.name for master in picks] == ["extensive", "adaptive"]
