"""Lazy cuts in SCIP's tree: a constraint handler for cuts, and a heuristic for solutions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_HEURTIMING as Timing
from pyscipopt.scip import PY_SCIP_RESULT as Result
from pyscipopt.scip import PY_SCIP_STAGE as Stage

from lagro.arrays import Mask, Vector
from lagro.program import Rows
from lagro_backends.engine import Doubt, entries
from lagro_backends.scip.numbers import finite, infinite, lifts
from lagro_backends.separation import Separation

_LAST = -8_000_000  # a priority below every handler of SCIP's own, so candidates satisfy those
_REPEATS = 20  # how often an LP may return the very point that was just cut off


def attach(scip: Any, variables: list[Any], separation: Separation) -> None:
    """Make SCIP consult a separator in its next solve."""
    cuts = _Cuts(variables, separation)
    scip.includeConshdlr(
        cuts, "lazy", "lagro's cuts", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1
    )
    scip.addPyCons(scip.createCons(cuts, "lazy", propagate=False))
    timing = Timing.BEFORENODE | Timing.DURINGLPLOOP | Timing.AFTERLPLOOP | Timing.AFTERLPNODE
    scip.includeHeur(
        _Proposals(variables, separation), "proposals", "lagro's solutions", "L", timingmask=timing
    )


def _guarded(scip: Any, separation: Separation, step: Callable[[], Any], refusal: Any) -> Any:
    """Run a callback. After an exception, which SCIP would swallow, refuse all until it stops."""
    if separation.error is None:
        try:
            return {"result": step()}
        except BaseException as error:
            separation.error = error
    scip.setParam("limits/time", 0.0)
    return {"result": refusal}


class _Cuts(pyscipopt.Conshdlr):
    model: Any

    def __init__(self, variables: list[Any], separation: Separation) -> None:
        self._variables, self._separation = variables, separation
        bounds = [(column.getLbOriginal(), column.getUbOriginal()) for column in variables]
        self._reach = np.abs(bounds).max(axis=1)
        self._waiting: list[Rows] = []
        self._last: tuple[int, bytes] | None = None
        self._repeats = 0

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        """A cut to come may limit any column in either direction."""
        locks = nlockspos + nlocksneg
        for variable in self._variables:
            if not constraint.isOriginal():
                variable = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(variable, locktype, locks, locks)

    def conssepalp(self, *_: Any) -> Any:
        return _guarded(self.model, self._separation, self._separate, Result.DIDNOTRUN)

    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> Any:
        if solinfeasible:
            return {"result": Result.INFEASIBLE}
        return _guarded(self.model, self._separation, self._enforce, Result.CUTOFF)

    def consenfops(self, *_: Any) -> Any:
        """A node's LP failed: branch if that is possible, or else insist on the LP."""
        can_branch = self.model.getPseudoBranchCands()[1] > 0
        return {"result": Result.INFEASIBLE if can_branch else Result.SOLVELP}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> Any:
        check = lambda: self._check(solution)  # noqa: E731
        return _guarded(self.model, self._separation, check, Result.INFEASIBLE)

    def _separate(self) -> Any:
        values = self._lp_point()
        if self._separation.is_integer(values) or self._count_repeats(values) > _REPEATS:
            return Result.DIDNOTRUN
        cuts = self._visit_lp(values, candidate=False)
        return self._add(cuts, values) or Result.DIDNOTFIND

    def _enforce(self) -> Any:
        values = self._lp_point()
        cuts = self._visit_lp(values, candidate=True)
        if result := self._add(cuts, values):
            if self._count_repeats(values) > _REPEATS:
                raise Doubt("SCIP failed: its LP keeps a point that a cut excludes.")
            return result
        if cuts is None:
            return Result.FEASIBLE
        rounded = self._separation.rounded(values)
        if self._separation.violated(cuts, rounded).any():
            # Only the integrality tolerance lets the point pass, so branch it away.
            errors = np.abs(values - rounded)
            for column in np.argsort(-errors)[: np.count_nonzero(errors)]:
                variable = self.model.getTransformedVar(self._variables[column])
                if variable.getLbLocal() < variable.getUbLocal():
                    self.model.branchVarVal(variable, rounded[column])
                    return Result.BRANCHED
        return Result.FEASIBLE

    def _check(self, solution: Any) -> Any:
        values = np.array([solution[variable] for variable in self._variables])
        if not self._separation.is_integer(values):
            return Result.INFEASIBLE
        solving = self.model.getStage() == Stage.SOLVING
        root = not solving or self.model.getDepth() <= 0
        bound = infinite(self.model.getDualbound()) if solving else -np.inf
        cuts = self._separation.visit(values, candidate=True, node=None, root=root, bound=bound)
        if cuts is None:
            return Result.FEASIBLE
        self._waiting.append(cuts)  # a check may not add rows
        return Result.INFEASIBLE

    def _count_repeats(self, values: Vector) -> int:
        visit = self.model.getCurrentNode().getNumber(), values.tobytes()
        self._last, self._repeats = visit, self._repeats + 1 if visit == self._last else 0
        return self._repeats

    def _lp_point(self) -> Vector:
        return np.array([variable.getLPSol() for variable in self._variables])

    def _visit_lp(self, values: Vector, candidate: bool) -> Rows | None:
        scip = self.model
        node, root = scip.getCurrentNode().getNumber(), scip.getDepth() == 0
        bound = scip.getDualbound()
        return self._separation.visit(
            values, candidate=candidate, node=node, root=root, bound=infinite(bound)
        )

    def _add(self, cuts: Rows | None, values: Vector) -> Any:
        """Pool all new cuts, and put into the LP those that its point violates, if any."""
        batches, self._waiting = self._waiting if cuts is None else [*self._waiting, cuts], []
        result = None
        for batch in batches:
            violated = self._separation.violated(batch, values)
            if self._add_rows(batch, violated):
                result = Result.CUTOFF
            elif violated.any():
                result = result or Result.SEPARATED
        return result

    def _add_rows(self, cuts: Rows, violated: Mask) -> bool:
        """Returns whether a cut leaves the node no point."""
        scip, empty = self.model, False
        factors = lifts(cuts.matrix, self._reach)
        sides = finite(factors * cuts.lower), finite(factors * cuts.upper)
        for terms, lift, lower, upper, needed in zip(
            entries(cuts.matrix), factors.tolist(), *sides, violated, strict=True
        ):
            row = scip.createEmptyRowUnspec("cut", lower, upper, local=False, removable=True)
            scip.cacheRowExtensions(row)
            for column, value in terms:
                scip.addVarToRow(row, self._variables[column], lift * value)
            scip.flushRowExtensions(row)
            if needed:
                empty |= scip.addCut(row, forcecut=True)
            if terms:
                scip.addPoolCut(row)
            scip.releaseRow(row)
        return empty


class _Proposals(pyscipopt.Heur):
    """Tries the separator's solutions. In mid-separation a new incumbent would upset the LP."""

    model: Any

    def __init__(self, variables: list[Any], separation: Separation) -> None:
        self._variables, self._separation = variables, separation

    def heurexec(self, *_: Any) -> Any:
        return _guarded(self.model, self._separation, self._try, Result.DIDNOTRUN)

    def _try(self) -> Any:
        proposals, self._separation.solutions = self._separation.solutions, []
        result = Result.DIDNOTFIND if proposals else Result.DIDNOTRUN
        for values in proposals:
            solution = self.model.createOrigSol(self)
            for variable, value in zip(self._variables, values.tolist(), strict=True):
                solution[variable] = value
            if self.model.trySol(solution, printreason=False):
                result = Result.FOUNDSOL
        return result
