"""What passes between an algorithm and a solver: a matrix program, a request, a solution."""

import math
from collections.abc import Callable
from enum import StrEnum

from attrs import frozen

from lagro.arrays import Indices, Mask, Matrix, Vector


class Feature(StrEnum):
    """What a backend may offer beyond LPs with duals, and MILPs."""

    INDICATORS = "indicators"
    LAZY_CUTS = "lazy cuts"


class Purpose(StrEnum):
    """What a program is for, so that a backend can choose its settings."""

    GENERAL = "general"
    MASTER = "master"
    """Grows, and is solved again and again."""
    TREE = "tree"
    """Solved with a separator. Needs `Feature.LAZY_CUTS`."""
    ORACLE = "oracle"
    """An adversary's MILP that is small and has a weak relaxation: cheap nodes matter most."""
    PROOF = "proof"
    """An adversary's MILP that has a tight relaxation: the solver's own cuts pay."""
    RECOURSE = "recourse"
    """Solved very many times with other bounds."""


@frozen(eq=False)
class Columns:
    """Variables.

    Attributes:
        cost: The cost of one unit of each.
        lower: The lower bounds; minus infinity where there is none.
        upper: The upper bounds; infinity where there is none.
        integer: Which must be whole numbers.
    """

    cost: Vector
    lower: Vector
    upper: Vector
    integer: Mask


@frozen(eq=False)
class Rows:
    """`lower ≤ matrix @ z ≤ upper`.

    Attributes:
        matrix: The coefficients, in CSR format.
        lower: The lower sides; minus infinity where there is none.
        upper: The upper sides; infinity where there is none.
    """

    matrix: Matrix
    lower: Vector
    upper: Vector


@frozen(eq=False)
class Indicators:
    """`z[binary[i]] = value[i]  ⇒  matrix[i] @ z ≤ upper[i]`.

    Attributes:
        binary: The column that controls each row.
        value: The value of that column, 0 or 1, at which the row applies.
        matrix: The coefficients of the rows.
        upper: Their upper sides.
    """

    binary: Indices
    value: Indices
    matrix: Matrix
    upper: Vector


@frozen(eq=False)
class Program:
    """Minimise `columns.cost @ z`. It may have no rows, or no columns.

    Attributes:
        columns: The variables `z`.
        rows: The rows that always apply.
        indicators: The rows that a binary column controls. They need `Feature.INDICATORS`.
        purpose: What it is for. This may change a solver's settings, and never the answer.
    """

    columns: Columns
    rows: Rows
    indicators: Indicators | None = None
    purpose: Purpose = Purpose.GENERAL


@frozen(eq=False)
class Visit:
    """A point that the solver's tree shows to a separator.

    Attributes:
        values: The value of each column.
        candidate: The point is integer, and becomes a solution unless a cut is returned.
        root: The point comes from the root node.
        round: How many earlier visits this node had.
        bound: The lower bound of the whole tree, or minus infinity.
    """

    values: Vector
    candidate: bool
    root: bool
    round: int
    bound: float


@frozen(eq=False)
class Reply:
    """A separator's answer.

    Attributes:
        cuts: Rows that hold in the whole tree.
        solution: A point for the tree to try. It may be infeasible.
    """

    cuts: Rows | None = None
    solution: Vector | None = None


@frozen(eq=False)
class Standing:
    """How far a MILP has come. Provisional.

    Attributes:
        bound: The lower bound of the whole tree, or minus infinity.
        value: The cost of the best solution so far; infinite if there is none.
        values: That solution if it is new, and otherwise None.
    """

    bound: float
    value: float = math.inf
    values: Vector | None = None


@frozen(kw_only=True)
class Request:
    """How far to solve. An LP ignores the gaps, the limits, `start` and `watcher`.

    Attributes:
        gap: Stop when value − bound is at most this share of the value's size.
        absolute_gap: Stop when value − bound is at most this.
        cutoff: Only solutions below this value are of interest.
        target: Any solution at or below this value will do. A backend may go on regardless.
        tight: Hold rows and integers to 1e-9 where the solver can, rather than 1e-7.
        start: A solution to start from. It may be infeasible.
        separator: Called on the points of the tree. An exception in it reaches the caller.
        node_limit: Pause once the tree has this many nodes. A backend may go on regardless. Asked
            again with only a larger limit, it may go on with the same tree, or start again.
        second_opinion: Confirm an earlier answer: solve afresh on another solver if the backend
            has one, and otherwise on a newly loaded model without presolve.
        cheap_nodes: A hint that the separator's cuts are strong enough, and that the solver's own
            work at a node would only slow the tree.
        watcher: Called with each better solution below the cutoff, each rise of the bound, and now
            and then with neither. If it returns True, the solve pauses. An exception in it reaches
            the caller. A backend may never call it. Provisional.
        other_solver: Use the backend's second choice of solver, if it has one. The model stays
            warm for as long as this stays the same. Provisional.
        seed: Shifts the solver's random numbers. The core fills it in. Provisional.
    """

    gap: float = 0.0
    absolute_gap: float = 1e-9
    cutoff: float = math.inf
    target: float = -math.inf
    tight: bool = False
    start: Vector | None = None
    separator: Callable[[Visit], Reply] | None = None
    node_limit: int | None = None
    second_opinion: bool = False
    cheap_nodes: bool = False
    watcher: Callable[[Standing], bool] | None = None
    other_solver: bool = False
    seed: int = 0


class Ending(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    """Within the gap, and below the cutoff."""
    TARGET = "target"
    """A solution reached the target."""
    INFEASIBLE = "infeasible"
    """No solution, or none below the cutoff. `bound` is the cutoff."""
    UNBOUNDED = "unbounded"
    """Feasible, with no least value."""
    STOPPED = "stopped"
    """The clock expired. `values` is the best solution so far, if any."""
    PAUSED = "paused"
    """The node limit or the watcher ended it. `values` is the best solution so far, if any."""


@frozen(eq=False)
class Solution:
    """The end of a solve.

    Attributes:
        ending: Why it ended.
        value: The cost of `values`; infinite if there are none.
        bound: A proved lower bound on the optimum.
        values: The best solution that was found below the cutoff, or None.
        duals: For an optimal LP, the rate at which the value grows with each row's active side:
            at least 0 on a lower side, at most 0 on an upper side.
        iterations: The simplex iterations of this solve, or 0 if the solver does not say.
        work: What the backend has reported to `Clock.spend` during this solve. Provisional.
    """

    ending: Ending
    value: float = math.inf
    bound: float = -math.inf
    values: Vector | None = None
    duals: Vector | None = None
    iterations: int = 0
    work: float = 0.0
