"""Problems in which the plan says where the one bad scenario hides.

With `y ≥ 1 − Σ |ξⱼ − xⱼ|`, a plan `x` costs 1 in every scenario but `ξ = x`. Nothing points the way
there, so an oracle that leaves out some kind of scenario certifies too little for some plan.
"""

from collections.abc import Iterator
from math import inf
from random import Random

from attrs import frozen

from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import SolvedProblem


@frozen
class Needle:
    """One such problem.

    Attributes:
        size: The number of parameters.
        budget: The most that are 1.
        extra: What the bad scenario adds to the cost; infinite if it has no response.
        depths: For the hiding places that are drawn at random, how many parameters are 1.
        integer: Whether the recourse is integer.
    """

    size: int
    budget: int
    extra: float = 1
    depths: tuple[int, ...] = ()
    integer: bool = False

    @property
    def case(self) -> SolvedProblem:
        s, breaks = ProblemBuilder(), self.extra == inf
        s.recourse("running", 1, 1)
        harm = s.recourse("y", 1 if breaks else self.extra, 0, 0.5 if breaks else inf, self.integer)
        terms: dict[str, float] = {harm: 1}
        for j in range(self.size):
            terms |= {s.parameter(f"u{j}"): 1, s.plan(f"x{j}", 0): 1, f"u{j}*x{j}": -2}
        s.row(terms, lower=1)
        for letter in "ux":
            s.row({f"{letter}{j}": 1 for j in range(self.size)}, upper=self.budget)
        description = (
            f"Up to {self.budget} of {self.size} parameters are 1. Every scenario costs 1, but the "
            f"one that equals the plan costs {1 + self.extra:g}."
        )
        return SolvedProblem("needle", description, s.problem(), 1 + self.extra)

    def places(self) -> Iterator[tuple[dict[str, float], dict[str, float]]]:
        """Plans and their bad scenarios, among them the last in each of the usual orders."""
        everything, random = range(self.size), Random(self.size)
        last = dict.fromkeys([everything[: self.budget], everything[-self.budget :]])
        for ones in [*last, *(random.sample(everything, depth) for depth in self.depths)]:
            yield {f"x{j}": float(j in ones) for j in everything}, {f"u{j}": 1.0 for j in ones}


NEEDLES = {
    "any_depth": Needle(8, 8, depths=(1, 2, 3, 4, 5, 6, 7)),
    "many_scenarios": Needle(12, 5),
    "near_tie": Needle(8, 3, extra=5e-5, depths=(2,)),
    "no_response": Needle(9, 4, extra=inf, depths=(2, 3)),
    "integer_recourse": Needle(8, 3, depths=(2,), integer=True),
}
