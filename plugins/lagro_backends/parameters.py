"""The solvers' own parameters that a user may set: those that steer a search.

Tolerances, gaps and limits are lagro's to set, since its proofs rest on them. So each solver has a
list of what is allowed, and a parameter of a newer version is refused until it is known to be safe.
"""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

from lagro.errors import InputError, unknown_name

Parameters = Mapping[str, Any]

# Each is matched against a whole name, or against "name=value".
_ALLOWED = {
    "highs": r"""
        presolve | presolve_mode
        | (solver|mip_lp_solver|mip_ipm_solver)=(choose|simplex|ipm|ipx|hipo)
        | simplex_(\w+_)?strategy | simplex_update_limit
        | mip_(heuristic|allow|pscost|pool|lifting)_\w+ | mip_detect_symmetry | mip_lp_age_limit
        | mip_root_presolve_only | mip_find_analytic_centre | mip_max_start_nodes
    """,
    "scip": r"""
        (?!.*(eps|epsilon|tol|tolfac|tolfactor)(=|$))
        (branching|conflict|cutselection|heuristics|nodeselection|presolving|propagating|separating)/.+
        | lp/(initalgorithm|resolvealgorithm|pricing|scaling|presolving|solutionpolishing)
        | misc/usesymmetry
    """,
    "gurobi": r"""
        \w*Cuts | \w*Passes | Pre(solve|Dual|DepRow|Sparsify|Crush) | AggFill | Aggregate
        | BranchDir | DegenMoves | Disconnected | Heuristics | IntegralityFocus
        | MinRelNodes | MIPFocus
        | (Node|Sift)Method | Method=(-1|[0-5]) | Nodefile(Dir|Start) | NoRelHeur(Time|Work)
        | NormAdjust | NumericFocus | OBBT | Quad | RINS | ScaleFlag | Sifting | SimplexPricing
        | StartNodeLimit | SubMIPNodes | Symmetry | VarBranch | ZeroObjNodes
    """,
    "cbc": r"""
        \w*cuts | \w*heuristics? | heuristicsOnOff | cutsOnOff | feasibilityPump | nodeStrategy
        | pass\w+ | rens | rins | scaling | strategy | strongBranching | trustPseudoCosts
    """,
}


def table(given: Parameters | str) -> dict[str, Any]:
    """Parameters by name, from a mapping or from text such as "presolve=off,solver=ipm"."""
    if isinstance(given, str):
        pairs = [item.partition("=") for item in given.split(",") if item.strip()]
        if all(equals for _, equals, _ in pairs):
            return {name.strip(): _typed(value.strip()) for name, _, value in pairs}
    elif isinstance(given, Mapping) and all(
        isinstance(name, str) and isinstance(value, str | numbers.Real)
        for name, value in given.items()
    ):
        return dict(given)
    # They are not quoted, since a credential may have been put here by mistake.
    raise InputError(
        "A solver's parameters are a table of values by name, or NAME=VALUE,NAME=VALUE."
    )


def _typed(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def check(solver: str, parameters: Parameters) -> None:
    """Raise `InputError` unless the solver takes each parameter, and no proof could suffer."""
    if not parameters:
        return
    if solver not in _ALLOWED:
        raise InputError(f"lagro cannot tell which parameters of {solver!r} would weaken a proof.")
    allowed = re.compile(_ALLOWED[solver], re.VERBOSE | re.IGNORECASE)
    names: Iterable[str] = parameters
    takes: Callable[[str, Any], bool] = lambda *_: True  # noqa: E731
    with suppress(ImportError, KeyError):  # a solver that is missing is reported when it is needed
        names, takes = {"highs": _highs, "scip": _scip, "gurobi": _gurobi}[solver]()
    spelt = {name.lower(): name for name in names} if solver == "gurobi" else {}
    for name, value in parameters.items():
        if spelt.get(name.lower(), name) not in names:
            raise unknown_name(f"{solver} parameter", name, filter(allowed.fullmatch, names))
        if not (allowed.fullmatch(name) or allowed.fullmatch(f"{name}={value}")):
            _refuse(solver, name)
        if not takes(name, value):
            raise InputError(f"The {solver} parameter {name!r} cannot be {value!r}.")


def _refuse(solver: str, name: str) -> NoReturn:
    licence = " A licence's parameters go in Gurobi(params=...)." * (solver == "gurobi")
    raise InputError(
        f"The {solver} parameter {name!r} is refused: it could weaken a proof, or is lagro's to "
        "set. Only parameters that steer the search are taken, such as those of presolve, cuts, "
        f"heuristics and branching. Use lagro's own gap, time_limit, threads and seed.{licence}"
    )


_Known = tuple[Iterable[str], Callable[[str, Any], bool]]


def _highs() -> _Known:
    import highspy

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    highs.silent()

    class Names(list[str]):
        """highspy lists only some options, but knows them all."""

        def __contains__(self, name: object) -> bool:
            return bool(highs.getOptionType(name)[0] == highspy.HighsStatus.kOk)

    def takes(name: str, value: Any) -> bool:
        return bool(highs.setOptionValue(name, value) == highspy.HighsStatus.kOk)

    return Names(dir(highspy.HighsOptions)), takes


def _scip() -> _Known:
    import pyscipopt

    scip = pyscipopt.Model()
    defaults = scip.getParams()

    def takes(name: str, value: Any) -> bool:
        """PySCIPOpt would cast anything to the parameter's type."""
        try:
            if type(defaults[name])(value) != value:
                return False
            scip.setParam(name, value)
        except (ValueError, TypeError, OverflowError):
            return False
        return True

    return defaults, takes


def _gurobi() -> _Known:
    import gurobipy

    def takes(name: str, value: Any) -> bool:
        """Gurobi would move a value into its range. An environment that is not started is free."""
        env = gurobipy.Env(empty=True)
        try:
            env.setParam("OutputFlag", 0)
            env.setParam(name, value)
            return bool(env.getParam(name) == value)
        except (gurobipy.GurobiError, ValueError, TypeError, OverflowError):
            return False
        finally:
            env.dispose()

    return [name for name in dir(gurobipy.GRB.Param) if name[0] != "_"], takes
