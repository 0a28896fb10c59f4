"""One response for all scenarios: the quickest bound on a worst case, and the weakest."""

import math

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.formulation.misses import Misses
from lagro.program import Program, Request, Rows
from lagro_toolkit.proofs.claim import Claim


def static_cost(claim: Claim) -> float:
    """The most that such a response costs, or infinity if none is found.

    It leaves every switched column at 0, and meets each row under the flips that harm it most.
    """
    fixed = claim.fixed
    columns, sides = fixed.recourse.columns, fixed.sides
    upper = columns.upper.copy()
    upper[fixed.recourse.switches.column] = 0
    side = sides.side + fixed.flips.ceilings(-sides.shift)
    rows = Rows(sides.matrix, side, np.full(len(side), np.inf))
    program = Program(evolve(columns, upper=upper), rows)
    values = claim.search.load(program).solve(Request(gap=1e-2, tight=True)).values
    if values is None:
        return math.inf
    values = np.where(columns.integer, values.round(), values)
    values, miss = Misses(claim.search.form, sides.matrix, columns.integer).mended(
        values, np.stack([columns.lower, upper]), np.stack([side, rows.upper]), sides.leeway
    )
    if miss:
        return math.inf
    dearest = fixed.flips.ceilings(sparse.csr_array(fixed.slope[None]))[0]
    return float(fixed.recourse.constant + columns.cost @ values + dearest)
