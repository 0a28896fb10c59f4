"""Uncertainty rewritten in binaries.

The new problem has no list of scenarios, no product of two uncertain variables, and no condition
on a row of `Ξ`.
"""

from attrs import frozen

from lagro.contracts import Reformulation
from lagro.problem import Problem
from lagro_uncertainty.encoding import Digits, Encoding, encode_list, encode_ranges
from lagro_uncertainty.region import check_listed, set_rows, uncertain_ranges
from lagro_uncertainty.substitution import linearise_set, substitute
from lagro_uncertainty.vertices import check_continuous


@frozen
class ScenarioList(Reformulation):
    """Gives each listed scenario a binary, of which one is 1."""

    name = "scenario-list"
    order = 40

    def accepts(self, problem: Problem) -> bool:
        return problem.scenarios is not None

    def apply(self, problem: Problem) -> tuple[Problem, Encoding]:
        assert problem.scenarios is not None
        check_listed(problem, problem.scenarios, set_rows(problem))
        return _in_binaries(problem, *encode_list(problem, problem.scenarios))


@frozen
class Ranges(Reformulation):
    """Writes integers in base two, and takes a budget set with whole vertices at its vertices."""

    name = "ranges"

    def accepts(self, problem: Problem) -> bool:
        return problem.scenarios is None

    def apply(self, problem: Problem) -> tuple[Problem, Encoding]:
        rows = set_rows(problem)
        lower, upper = uncertain_ranges(problem, rows)
        check_continuous(problem, rows, lower, upper)
        return _in_binaries(problem, *encode_ranges(problem, lower, upper))


def _in_binaries(problem: Problem, encoding: Encoding, digits: Digits) -> tuple[Problem, Encoding]:
    rows = set_rows(problem)
    problem, encoding = substitute(problem, encoding, digits)
    return linearise_set(problem, rows), encoding
