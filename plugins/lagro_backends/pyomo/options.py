"""Each solver's own names for gaps, tolerances, presolve and time, where Pyomo has none."""

import math
from collections.abc import Callable
from typing import Any

from lagro.program import Request
from lagro_backends.engine import Setup
from lagro_backends.highs import settings as highs

Options = dict[str, Any]


def _highs(setup: Setup, request: Request) -> Options:
    options = highs.settings(setup) | highs.tolerances(setup, request)
    if not setup.linear:
        return options | highs.limits(setup, request)
    return options | {"presolve": "off"}


def _cbc(setup: Setup, request: Request) -> Options:
    """Always to a gap of 0, since its log gives bounds to a few digits only."""
    tolerance = setup.tolerance(request.tight)
    options: Options = dict.fromkeys(("primalT", "dualT", "integerT"), tolerance)
    options |= {"ratioGap": 0, "allowableGap": 1e-10, "increment": 1e-9}
    if request.cutoff < math.inf:
        options["cutoff"] = request.cutoff
    if setup.seed:  # CBC takes 0 to mean the time of day
        options["randomCbcSeed"] = setup.solver_seed or 1
    # Without preprocessing, CBC crashes on some infeasible programs. A repeated solve has it.
    return options | {"presolve": "off"} | ({} if setup.careful else {"preprocess": "off"})


def _gurobi(setup: Setup, request: Request) -> Options:
    names = ("FeasibilityTol", "OptimalityTol", "IntFeasTol")
    options: Options = dict.fromkeys(names, setup.tolerance(request.tight))
    options |= {"MIPGap": request.gap, "MIPGapAbs": request.absolute_gap, "Threads": setup.threads}
    options["Seed"] = setup.solver_seed
    return options | ({"Presolve": 0, "DualReductions": 0} if setup.careful else {})


def _scip(setup: Setup, request: Request) -> Options:
    options: Options = {"numerics/feastol": setup.tolerance(request.tight)}
    options |= {"limits/gap": request.gap, "limits/absgap": request.absolute_gap}
    options["randomization/randomseedshift"] = setup.solver_seed
    return options | ({"presolving/maxrounds": 0} if setup.careful or setup.linear else {})


_FAMILIES: dict[str, Callable[[Setup, Request], Options]] = {
    "highs": _highs,
    "cbc": _cbc,
    "gurobi": _gurobi,
    "scip": _scip,
}

# Pyomo's older interfaces to libraries accept `timelimit`, and ignore it.
_TIME_LIMITS = {
    "cplex": "timelimit",
    "cuopt": "time_limit",
    "gurobi": "TimeLimit",
    "mosek": "dparam.optimizer_max_time",
    "xpress": "timelimit",
}


def options(solver: str, setup: Setup, request: Request) -> Options:
    """The options for a solve. A solver that is not known here keeps its defaults."""
    choose = _FAMILIES.get(family(solver))
    return {**choose(setup, request), **setup.parameters} if choose else {}


def time_option(solver: str) -> str | None:
    """The name of a solver's own option for its time limit, if it is known."""
    return _TIME_LIMITS.get(family(solver))


def family(solver: str) -> str:
    return solver.removeprefix("appsi_").split("_")[0]
