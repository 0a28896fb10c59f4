"""The KKT conditions of the recourse where the scenario is a point of a polytope.

The scenario is one more variable beside an optimal response and its duals, as in Zeng and Zhao
(2013). A parameter that moves sides enters as a continuous copy.
"""

import math

import numpy as np
from scipy import sparse

from lagro.formulation.algebra import Builder, joined, new_columns
from lagro.formulation.dual_bounds import DualBounds
from lagro.formulation.form import Switches
from lagro.formulation.recourse import Recourse
from lagro.program import Purpose, Request, Rows
from lagro_oracles.duals.kkt_conditions import Limits, kkt_block
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.claim import Claim

_GUESS = 100  # times the largest cost or side, where no big-M is given


def costliest_point(
    claim: Claim, moving: MovingRecourse, indicators: bool, big_m: float | None
) -> None:
    """Give the claim the costliest scenario that has a response, as far as the program can tell."""
    builder, recourse = Builder(), _with_copies(moving)
    scenario = claim.search.form.uncertainty.block(builder)
    columns, rows = recourse.columns, recourse.rows
    sizes = np.abs(np.concatenate([columns.cost, rows.lower, rows.upper, rows.matrix.data]))
    guess = big_m or _GUESS * sizes[sizes < np.inf].max(initial=1)
    free = np.full(len(rows.lower), np.inf)
    unknown = DualBounds(
        columns.integer, -free, free, np.full(len(recourse.switches), np.inf), False
    )
    limits = Limits(unknown, columns.upper, None if indicators else guess, real=True)
    cost = kkt_block(builder, recourse, scenario, limits) + moving.slope @ scenario
    # Without the cap, the relaxation of a program with indicators is unbounded.
    capped = builder.columns(1, -math.inf, claim.level + _GUESS * max(abs(claim.level), 1))
    builder.require(capped - cost, upper=0.0)
    request = Request(absolute_gap=claim.search.precision(claim.level), cutoff=-claim.level)
    values = claim.search.load(builder.program(-capped, Purpose.ORACLE)).solve(request).values
    member = None if values is None else claim.search.form.uncertainty.nearest(scenario.at(values))
    if member is not None:
        claim.solve(member)


def _with_copies(moving: MovingRecourse) -> Recourse:
    old, moved = moving.recourse, np.unique(moving.shift.indices)
    ones, own = np.ones(len(moved), np.intp), old.switches
    switches = Switches(
        np.append(own.column, len(old.columns.cost) + np.arange(len(moved))),
        np.append(own.parameter, moved),
        np.append(own.value, ones),
        np.append(own.level, ones),
    )
    matrix = sparse.hstack([old.rows.matrix, moving.shift[:, moved]], format="csr")
    columns = joined([old.columns, new_columns(len(moved), 0, 1)])
    columns.integer[:] = False
    return Recourse(columns, Rows(matrix, old.rows.lower, old.rows.upper), switches, old.constant)
