"""Warnings of slips: models that have a proved answer, but hardly mean what their author meant."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import scaled_rows
from lagro.formulation.intervals import entry_rows, most
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.tolerances import FEASIBLE
from lagro.wording import listing
from lagro_toolkit.ranges import implied_bounds, limits, plain

_SHOWN = 3  # names in a warning
_INDEX = re.compile(r"[\[_#\d].*")

Mentions = Callable[[str], bool | None]
"""Whether the model has a variable beside a decision, if only times 0. None if that is unknown."""


def slips(problem: Problem, is_mentioned: Mentions) -> list[str]:
    """A sentence for each kind of slip that the problem has."""
    if not problem.variables.of(Stage.UNCERTAIN).size:
        return []
    view = _View(problem)
    return [
        *_impossible_minimum(view),
        *_idle_parameters(view, is_mentioned),
        *_unbinding_budget(view),
    ]


class _View:
    """What the warnings share.

    Attributes:
        uses: 1 wherever a row holds a variable in any way. The last row is the objective.
        of_set: The rows that bind the adversary.
        lower: With `upper`, the variables' bounds, and for uncertain ones those that `Ξ` implies.
    """

    def __init__(self, problem: Problem) -> None:
        variables, matrix = problem.variables, problem.constraints.matrix
        products, triples, conditions = problem.products, problem.triples, problem.conditions
        costly = np.flatnonzero(problem.cost)
        row, column = np.hstack(
            [
                (entry_rows(matrix), matrix.indices),
                (np.full(len(costly), OBJECTIVE), costly),
                (conditions.row, conditions.parameter),
                *((products.row, factor) for factor in (products.parameter, products.variable)),
                *(
                    (triples.row, f)
                    for f in (triples.parameter, triples.decision, triples.variable)
                ),
            ]
        )
        shape = matrix.shape[0] + 1, matrix.shape[1]
        self.problem, self.uncertain = problem, variables.stage == Stage.UNCERTAIN
        self.uses = sparse.csr_array((np.ones(len(row)), (row % shape[0], column)), shape).sign()
        self.own = np.array([name not in problem.auxiliary for name in variables.names])
        self.of_set = problem.binds_adversary
        alone = self.of_set & ~self.rows_with(~self.uncertain)
        self.lower, self.upper = implied_bounds(problem, np.flatnonzero(alone))

    def counts(self, columns: Mask) -> Vector:
        """How many of these columns each row holds."""
        found: Vector = (self.uses @ columns)[:-1]
        return found

    def rows_with(self, columns: Mask) -> Mask:
        return self.counts(columns) > 0

    def columns_in(self, rows: Mask, objective: bool = False) -> Mask:
        found: Mask = np.append(rows, objective) @ self.uses > 0
        return found

    def named(self, columns: Indices) -> str:
        return listing([repr(self.problem.variables.names[j]) for j in columns], _SHOWN)


def _impossible_minimum(view: _View) -> Iterator[str]:
    """One binary lowers the upper bounds of a response, and then a row rules a decision out."""
    problem, lower, upper = view.problem, view.lower, view.upper
    variables, rows = problem.variables, problem.constraints
    binary = view.uncertain & variables.integer & (lower == 0) & (upper == 1)
    guarded = view.columns_in(view.of_set & view.rows_with(~view.uncertain))
    simple = plain(problem, np.arange(len(rows.names))) & ~view.rows_with(binary)
    targets = np.flatnonzero(simple & view.rows_with(variables.stage == Stage.RECOURSE))
    # Each side of a target reads `terms ≥ need`.
    terms = sparse.vstack([rows.matrix[targets], -rows.matrix[targets]], "csr")
    need = np.concatenate([rows.lower[targets], -rows.upper[targets]])
    tightened = [_lowered_bounds(view, binary & ~guarded, value) for value in (0, 1)]
    worst = upper.copy()
    for tighter in (tighter for events in tightened for tighter in events.values()):
        worst[list(tighter)] = np.minimum(worst[list(tighter)], list(tighter.values()))
    # Most sides are met by any plan after all failures together, and need no closer look.
    planned = variables.stage == Stage.FIRST
    with np.errstate(invalid="ignore"):
        reach = most(terms, np.where(planned, upper, lower), np.where(planned, lower, worst))
    raising = sparse.csc_array(scaled_rows(terms, ~(reach >= need) & np.isfinite(need)) > 0)
    at_risk = np.diff(raising.indptr) > 0
    for value in (1, 0):
        for event, tighter in tightened[value].items():
            columns = np.array(list(tighter))
            for side in np.unique(raising[:, columns].indices) if at_risk[columns].any() else ():
                span = slice(terms.indptr[side], terms.indptr[side + 1])
                column, entry = terms.indices[span], terms.data[span]
                after = np.array([tighter.get(j, upper[j]) for j in column.tolist()])
                room = entry @ np.where(entry > 0, after, lower[column]) - need[side]
                step = np.where(variables.integer[column], 1 - FEASIBLE, FEASIBLE)
                held = (variables.stage[column] == Stage.FIRST) & (room < -entry * step)
                held &= (entry < 0) & (lower < upper)[column]
                if held.any() or room < -FEASIBLE * abs(need[side]):
                    j = column[np.argmax(held)]
                    effect = f"forces {variables.names[j]!r} to {lower[j]:g} in every plan"
                    yield (
                        f"When {variables.names[event]!r} is {value}, "
                        f"{view.named(np.intersect1d(columns, column))} cannot meet the constraint "
                        f"{rows.names[targets[side % len(targets)]]!r}. That "
                        f"{effect if held.any() and room >= 0 else 'leaves no plan'}. If the "
                        "constraint should lapse then, put it in the same group of `lagro.fail`, "
                        "or switch it off as well."
                    )
                    return


def _lowered_bounds(view: _View, binary: Mask, value: int) -> dict[int, dict[int, float]]:
    """By binary, the upper bounds of responses that this value lowers, in rows with no other."""
    problem, rows, products = view.problem, view.problem.constraints, view.problem.products
    sole = (view.counts(view.uncertain) == 1) & view.rows_with(binary) & ~view.of_set
    sole[problem.conditions.row[problem.conditions.value != value]] = False
    sole[problem.triples.row[problem.triples.row != OBJECTIVE]] = False
    event = ((view.uses[:-1] @ (view.uncertain * np.arange(len(binary))))[sole]).astype(np.intp)
    places = products.row % (len(sole) + 1), products.variable
    change = sparse.csr_array((value * products.coefficient, places), view.uses.shape)
    version = (rows.matrix + change[:-1])[sole]
    both = sparse.vstack([version, -version], "csr")
    both.eliminate_zeros()
    entries, sides = both.tocoo(), np.concatenate([rows.upper[sole], -rows.lower[sole]])
    lower, upper = (np.where(binary, value, bound) for bound in (view.lower, view.upper))
    limit, column = limits(entries, sides, lower, upper), entries.col
    lowered = (entries.data > 0) & (limit < upper[column])
    found: dict[int, dict[int, float]] = defaultdict(dict)
    for k in np.flatnonzero(lowered & (problem.variables.stage[column] == Stage.RECOURSE)):
        bounds, j = found[event[entries.row[k] % len(event)]], int(column[k])
        bounds[j] = min(limit[k], bounds.get(j, np.inf))
    return found


def _idle_parameters(view: _View, is_mentioned: Mentions) -> Iterator[str]:
    """Those that reach no decision, and do not help any that does to move within `Ξ`."""
    problem, rows = view.problem, view.problem.constraints
    # The equation of a deviation gives its datum no effect.
    defining = (rows.lower == rows.upper) & view.rows_with(~view.own) & (view.counts(view.own) == 1)
    ties = view.of_set & ~defining
    acts = view.columns_in(~view.of_set, objective=True)
    block = view.uses[:-1][ties]
    label = connected_components(sparse.block_array([[None, block.T], [block, None]]))[1]
    related = np.isin(label[: len(acts)], label[: len(acts)][acts])
    matrix, row = rows.matrix, entry_rows(rows.matrix)
    enables = ties[row] & np.isfinite(np.where(matrix.data > 0, rows.lower[row], rows.upper[row]))
    needed = view.columns_in(ties & ~plain(problem, np.arange(len(ties))))
    needed[matrix.indices[enables]] = True
    idle = view.uncertain & view.own & (view.lower < view.upper) & ~acts & ~(related & needed)
    # An entry that its data make idle, as a cloud is at night, is no slip. If the library
    # cannot tell, take it for one of those as long as other entries act.
    names = problem.variables.names
    acting = {_INDEX.sub("", names[j]) for j in np.flatnonzero(view.uncertain & view.own & acts)}
    for j in np.flatnonzero(idle):
        mentioned = is_mentioned(names[j])
        idle[j] = not (_INDEX.sub("", names[j]) in acting if mentioned is None else mentioned)
    if idle.any():
        verb = "affects nothing: it is" if idle.sum() == 1 else "affect nothing: they are"
        yield (
            f"The uncertain {view.named(np.flatnonzero(idle))} {verb} neither in the objective nor "
            "in a constraint on decisions."
        )


def _unbinding_budget(view: _View) -> Iterator[str]:
    """A row on several uncertain variables, whose decisions are fixed or appear nowhere else."""
    problem, rows, variables = view.problem, view.problem.constraints, view.problem.variables
    spare = (view.uses.sum(axis=0) == 1) & (variables.stage == Stage.RECOURSE)
    inert = ~view.uncertain & ((variables.lower == variables.upper) | spare)
    suspect = ~view.of_set & ~view.rows_with(~view.uncertain & ~inert)
    suspect &= (view.counts(view.uncertain) > 1) & plain(problem, np.arange(len(suspect)))
    suspect &= (rows.lower < rows.upper) & (problem.scenarios is None)
    limited = view.columns_in(view.of_set & (view.counts(view.uncertain) > 1))
    suspect &= view.rows_with(view.uncertain & ~limited)
    for row in np.flatnonzero(suspect)[:1]:
        held = view.uses[[row]].indices
        held = held[inert[held] & view.own[held]]
        why = f"the decision {view.named(held)}" if held.size else "a fixed decision"
        yield (
            f"The constraint {rows.names[row]!r} holds {why}, so it must hold in every scenario, "
            "and does not bind the adversary. If it is a budget, write its side as a number or a "
            "parameter."
        )
