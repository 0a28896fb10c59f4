"""What each kind of plugin must do.

A component is a frozen attrs class whose fields are its options, and whose docstring opens with
a one-line summary. It holds no state, so one instance serves many solves: state that lasts for
a solve goes in `Search.keep`. A solver's contract, `Backend`, is in `lagro.backend`.
"""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from attrs import frozen

from lagro.arrays import Vector
from lagro.backend import Backend as Backend
from lagro.backend import Model as Model
from lagro.component import API_VERSION as API_VERSION
from lagro.component import Component as Component
from lagro.component import Trait as Trait
from lagro.formulation.form import Form
from lagro.problem import Problem
from lagro.program import Feature
from lagro.result import Result
from lagro.search import Method as Method
from lagro.search import Multiplier as Multiplier
from lagro.search import Search
from lagro.valuation import History, Valuation


class Algorithm(Component):
    """A component that says which problems and backends it accepts.

    Attributes:
        needs: The backend features that it cannot do without.
        integer_recourse: Whether `traits` has `INTEGER_RECOURSE`. A class may set this instead.
        condition: In words, whatever else `refusal` checks.
    """

    needs: ClassVar[frozenset[Feature]] = frozenset()
    integer_recourse: ClassVar[bool] = True
    condition: ClassVar[str] = ""

    def refusal(self, form: Form, backend: Backend) -> str | None:
        """Why it cannot solve this problem on this backend, or None."""
        if missing := self.needs - backend.features:
            return f"it needs {' and '.join(sorted(missing))}, which {backend.name!r} lacks"
        if form.integer_recourse and not self.integer_recourse:
            return "it needs continuous recourse, and this problem has integer recourse"
        return None


class Master(Algorithm, ABC):
    """Searches the plans, and raises the lower bound.

    Attributes:
        heuristic: It only looks for good plans, beside other masters, and may return at any time.
    """

    role = "master"
    heuristic: ClassVar[bool] = False

    @abstractmethod
    def solve(self, search: Search) -> None:
        """Call `search.raise_bound` and `search.worst_case` until `search.closed`.

        `search.lower` is finite from the start, so a master that respects it is never unbounded.
        If the final proof refutes the plan, this is called again with the scenarios it found.
        Beside other masters, the bounds and the scenarios may also change during any call.
        """


@frozen(eq=False)
class Finding:
    """What an oracle learned about a plan.

    Attributes:
        scenarios: Members of `Ξ`. The core computes their costs itself.
        bound: No scenario is infeasible or costs more than this.
        certificate: What proves `bound`, in words. Without one the bound is only a belief.
    """

    scenarios: Sequence[Vector] = ()
    bound: float = math.inf
    certificate: str | None = None


class Oracle(Algorithm, ABC):
    """Looks for the worst scenarios of a plan.

    Attributes:
        heuristic: It is quick and proves nothing, so a master may ask it about many more plans.
    """

    role = "oracle"
    heuristic: ClassVar[bool] = False

    @abstractmethod
    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        """Find scenarios that cost more than `threshold`, or prove that there are none.

        It may return at the first such scenario, and a heuristic may return with neither.
        """

    def bound(self, search: Search, plan: Vector) -> Finding:
        """A certified bound on the plan's worst case that is quick to find, if not tight.

        The prover is asked for one when a solve is about to stop at its limit.
        """
        return Finding()


class MultiplierStrategy(Algorithm, ABC):
    """Chooses the multiplier."""

    role = "multiplier"

    @abstractmethod
    def propose(self, search: Search, plan: Vector) -> Multiplier:
        """The multiplier to try first on this plan."""

    def revise(self, search: Search, plan: Vector, failed: Multiplier) -> Multiplier:
        """A larger multiplier, after a scenario showed that a guess was too small."""
        return Multiplier(2 * failed.values + (failed.values == 0))

    def verify(self, search: Search, plan: Vector, threshold: float) -> Finding:
        """Check the final plan as an oracle would. If it proves nothing, the prover is asked."""
        return Finding()


@frozen(eq=False, kw_only=True)
class Reformulated:
    """An equivalent problem, and the maps between its values and those of the original.

    It keeps the original's decisions in order, and may append more. Each vector holds the
    variables of one stage.

    Attributes:
        problem: The new problem.
        decode: The original scenario for a new one, given a new plan or None. The plan may have
            entries after this problem's own.
        encode: The new scenario for an original one, or None. It may still be outside `Ξ`.
        lift: The new plan for an original one.
        note: What was done, in words, for `Result.choices`.
    """

    problem: Problem
    decode: Callable[[Vector, Vector | None], Vector] = lambda scenario, plan: scenario
    encode: Callable[[Vector], Vector | None] = lambda scenario: scenario
    lift: Callable[[Vector], Vector] = lambda plan: plan
    note: str = ""

    def then(self, step: "Reformulated") -> "Reformulated":
        """This, followed by a reformulation of its problem."""
        return Reformulated(
            problem=step.problem,
            decode=lambda scenario, plan: self.decode(step.decode(scenario, plan), plan),
            encode=lambda old: None if (new := self.encode(old)) is None else step.encode(new),
            lift=lambda plan: step.lift(self.lift(plan)),
            note="; ".join(dict.fromkeys(filter(None, [*self.note.split("; "), step.note]))),
        )


class Reformulation(Component, ABC):
    """Rewrites one kind of problem, on the way to the switched form.

    Attributes:
        order: Reformulations run from the lowest order to the highest.
    """

    role = "reformulation"
    order: ClassVar[int] = 50

    @abstractmethod
    def accepts(self, problem: Problem) -> bool:
        """Whether this problem is of its kind."""

    @abstractmethod
    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        """The new problem and the way back, or an `InputError` that names what prevents it.

        Without `real_scenarios`, a chosen component needs binary scenarios.
        """


class Criterion(Component, ABC):
    """Says what a plan is worth, where that is not its worst case. Provisional.

    Under every criterion, a plan must survive all of `Ξ` and each sample.

    Attributes:
        needs_samples: Whether it gets the nominal scenario as its one sample, if none is given.
    """

    role = "criterion"
    needs_samples: ClassVar[bool] = True

    @abstractmethod
    def valuation(self, problem: Problem, history: History) -> Valuation:
        """The value as a program over the plan's costs, or an `InputError` that says why not."""


class Presolve(Component, ABC):
    """Rewrites the switched form, or notes structure in it, and changes no plan's worst case.

    Attributes:
        order: Steps run from the lowest order to the highest.
        essential: Whether it also runs with `presolve=False`.
    """

    role = "presolve"
    order: ClassVar[int] = 50
    essential: ClassVar[bool] = False

    @abstractmethod
    def apply(self, form: Form) -> Form:
        """The new form, or the same one if this step finds nothing."""


@frozen
class Choice:
    """The components that a selector picked for a role (several only for a chain), and why."""

    components: tuple[Algorithm, ...]
    reason: str


class Selector(Component, ABC):
    """Fills the roles that a pipeline gives this selector's name."""

    role = "selector"

    @abstractmethod
    def choose(
        self, role: str, form: Form, backend: Backend, candidates: Mapping[str, Algorithm]
    ) -> Choice:
        """Pick a "master", "oracle", "prover" or "multiplier" that accepts the problem."""


class ProblemType(Component, ABC):
    """A family of problems that are read from files. Its options become command-line flags."""

    role = "problem"

    @abstractmethod
    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        """Read a file, or with None build the example."""

    def describe(self, result: Result) -> list[str]:
        """The plan and its worst case in the problem's own words, as lines of plain text."""
        return []

    def tables(self, result: Result) -> dict[str, list[dict[str, Any]]]:
        """The "plan", "worst_case" and "response" as rows with the problem's own headings.

        With none, `Result.tables` lists them by variable and index.
        """
        return {}

    def read_plan(self, table: Any, problem: Problem) -> dict[str, float] | None:
        """The plan in a `Spreadsheet` that has the headings of `tables`, or else None."""
        return None

    def why_no_plan(self, problem: Problem) -> str | None:
        """Why the first-stage constraints admit no plan, in the problem's own words, or None."""
        return None

    def draw(self, result: Result, figure: Any) -> bool:
        """Draw a result on a matplotlib figure, and say whether there was anything to draw."""
        return False


class ModelReader(Component, ABC):
    """Reads the models of one modelling library."""

    role = "reader"

    @abstractmethod
    def accepts(self, model: object) -> bool:
        """Whether this is a model of its library."""

    @abstractmethod
    def read(
        self,
        model: Any,
        first_stage: Any,
        uncertain: Any,
        scenarios: Sequence[Mapping[str, float]] | None,
    ) -> Problem:
        """Read a model and leave it as it was.

        A reader may also take the keyword `uncertainty_set`, which is passed only when it is given.
        """

    @abstractmethod
    def write(self, model: Any, result: Result) -> None:
        """Put the plan, the worst scenario and the response into the model."""
