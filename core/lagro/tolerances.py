"""The tolerances and margins that the core and the proofs share, each with its reason.

One that serves a single proof, reformulation or backend is a named constant of that module.

A *share* is relative, and so means the same in any units. An *amount* is in the scaled units of
the `Form`. The names are public; their values may change.
"""

import math

from attrs import field, frozen

# Feasibility

SOLVER_TOLERANCE = 1e-7
"""The amount to which solvers are asked to hold rows and integers, unless a request is `tight`."""

TIGHT_TOLERANCE = 1e-9
"""The same for a `tight` request: the least that solvers accept."""

FEASIBLE = 1e-6
"""The amount by which a solver's answer may miss its rows. It is ten times what solvers are asked
for, since they apply their tolerance after a scaling of their own."""

RESPONSE_SHARE = 1e-9
"""A response exists if it meets each row to this share of the row's continuous terms. It is as
much as a tight solve can promise of a plan."""

NOISE = 1e-12
"""The amount that a simplex code leaves where there should be 0."""

ROUNDING = 1e-13
"""The share of a sum's terms that double precision loses, with room for a thousand terms."""

CANCELLED = 1e-14
"""The same for a few terms: what is left of a side that should have cancelled to 0."""

LARGEST_TERM = 1e7
"""No bound is derived from a larger amount, whose rounding would exceed `TIGHT_TOLERANCE`."""

MEMBER_SLACK = 1e-9
"""The share of its least coefficient by which a row of `Ξ` may be missed, as by 0.9999999999."""

TYPED = 1e-9, 1e-6
"""The share and the amount, in the user's units, by which a given plan may miss its domain."""

INTEGRAL = 1e-5
"""How far a plugin's value may be from the integer or bound that it is rounded to. It is the
loosest default among the solvers."""

HUGE_COST = 1e15
"""A cost that any response beats, for asking a solver whether there is one at all."""

DESCENT = 1e-6
"""The amount by which a direction within the unit box must improve to count as a ray."""

# Proofs of a worst case

LEEWAY_SHARE = 1e-6
"""The most, as a share of a response's terms in a row, that an error in the row's side excuses."""

REAL_AMOUNT = 1e-2
"""The amount that no forgiven miss may reach at the end of a chain of rows."""

CLAIM_TOLERANCE = 1e-7
"""The Farkas check passes if every scenario has a response that misses the rows and the claimed
cost by this amount in total."""

HIDDEN_SHARE = 0.1
"""The share of the gap that this amount may be worth, at the largest dual."""

LEAST_HIDDEN = 1e-6, 1e-4
"""The share and the amount that a MILP over duals may hide even under a smaller gap. They are held
against the worst case of rounding, which solvers stay far below."""

DUAL_BOUND_MARGIN = 1e-7
"""The share by which a bound on a dual is widened, to cover the rounding of its LP."""

# The last check, in the user's units

CHECK_SHARE = 1e-7
"""The share of its continuous terms by which a row may be missed. It is looser than
`RESPONSE_SHARE`, because undoing a reformulation adds up several rows."""

DISCRETE_MARGIN = 100
"""Integer terms count this many times less, as they are exact and may hold a big-M."""

COST_SHARE = 1e-6
"""The share of the objective's terms that may be lost when they cancel."""

LEAST_OBJECTIVE = 1e-2
"""The least amount for the objective's terms. Below it, costs that matter are near the solvers'
tolerance on reduced costs, and `GAP_FLOOR` is more than the default gap."""

# Scaling

DUST = 1e-13
"""A term that is at most this share of its row, with every variable at its usual size, is what
rounding has left of a 0."""

EVIDENT_DUST = 1e-9
"""The same share for a coefficient that is `DUST` in the user's own units too. Solvers drop such
terms anyway."""

WIDEST_COSTS = 1e7
"""The largest ratio between two costs that a solver can be trusted with, in a row of a MILP."""

TIE_COST = 1e-4
"""A cost below this amount, and that far below the largest, only breaks ties."""

WIDEST_ROW = 1e5
"""The largest ratio between two continuous coefficients of a well-scaled row. Beyond it, a solver's
tolerance on one variable is worth a hundredth of a unit of the other."""

HUGE_LIMIT = 1e8
"""A bound or side beyond this amount stands for infinity. Solvers lose their accuracy near it."""

LARGEST_SHIFT = 1e7
"""The largest coefficient of a parameter in a well-scaled row. Beyond it, a solver's tolerance on
the parameter is worth a whole unit."""

# The gap

LEAST_GAP = 1e-8
"""The least share that solvers' tolerances let a gap be."""

GAP_FLOOR = 1e-6
"""The amount that counts as closed where the objective is so near 0 that a share means nothing."""

PROOF_SHARE = 1e-6
"""A worst case is proved to a fifth of this share, or of the gap if that is less, so that nearly
all of the gap is left to the master."""

RECOURSE_GAP = 1e-7
"""The amount to which integer recourse is solved: half of the least precision of a proof."""

# Margins, in multiples of a proof's precision. Each covers the one before it.

PROVED_MARGIN = 1.1
"""A bound this far above the worst known cost proves it. Oracles are asked for 1, but solving the
same recourse twice can give slightly different costs."""

CLOSED_MARGIN = 1.25
"""Kept back from the gap when deciding that a master is done, for the proof that follows."""

AIM_MARGIN = 1.5
"""Kept back from the gap in what masters aim at, so that reaching the aim does close the gap."""

CONTRADICTION_MARGIN = 20
"""A real cost this far above a certified bound is no rounding error: the certificate was false."""


def _supported(share: float) -> float:
    return max(float(share), LEAST_GAP)


@frozen
class Gap:
    """The arithmetic of a relative gap.

    Attributes:
        share: The gap that was asked for, or `LEAST_GAP` if that is more.
        absolute: An amount that is allowed whatever the share comes to. Proofs ignore it.
    """

    share: float = field(converter=_supported)
    absolute: float = 0.0

    def amount(self, value: float) -> float:
        """The gap as an amount, at this value."""
        amount = max(self.share * abs(value), self.absolute, GAP_FLOOR)
        return amount if math.isfinite(value) else 0.0

    def precision(self, value: float) -> float:
        """How closely a worst case of this value is proved."""
        share = min(self.share, PROOF_SHARE)
        return max(share * abs(value), GAP_FLOOR) / 5 if math.isfinite(value) else 0.0

    def room(self, value: float, margin: float) -> float:
        """The gap as an amount, less a margin for the proof."""
        return self.amount(value) - margin * self.precision(value)
