"""The options that HiGHS gets, directly or through Pyomo."""

from lagro.program import Purpose, Request
from lagro_backends.engine import Setup

Options = dict[str, bool | int | float | str]

_NO_LIMIT = 2**31 - 1

# A program that is solved again and again gains little from these, and pays for them each time.
_REPEATED: Options = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
# With presolve on, every "infeasible" (also under a cutoff) is solved again without it. That is
# how most of an adversary's programs end, so they go without from the start.
_BY_PURPOSE: dict[Purpose, Options] = {
    Purpose.GENERAL: {},
    Purpose.MASTER: _REPEATED,
    Purpose.TREE: _REPEATED,
    Purpose.ORACLE: {
        **_REPEATED,
        "presolve": "off",
        "mip_heuristic_effort": 0.0,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 0,
    },
    Purpose.PROOF: {**_REPEATED, "presolve": "off"},
    Purpose.RECOURSE: {**_REPEATED, "mip_heuristic_run_root_reduced_cost": True, "presolve": "off"},
}
_ALWAYS: Options = {"output_flag": False, "small_matrix_value": 1e-12}


def settings(setup: Setup) -> Options:
    """The options that hold for all solves of a model."""
    options = {**_ALWAYS, **_BY_PURPOSE[setup.purpose], "random_seed": setup.solver_seed}
    options["threads"] = setup.threads
    return options | ({"presolve": "off"} if setup.careful else dict(setup.parameters))


def tolerances(setup: Setup, request: Request) -> Options:
    tolerance = setup.tolerance(request.tight)
    return {f"{name}_feasibility_tolerance": tolerance for name in ("primal", "dual", "mip")}


def limits(setup: Setup, request: Request) -> Options:
    """The options that end one solve of a MILP."""
    nodes = _NO_LIMIT if request.node_limit is None else min(int(request.node_limit), _NO_LIMIT)
    return {
        "mip_rel_gap": float(request.gap),
        "mip_abs_gap": float(request.absolute_gap),
        "mip_max_nodes": nodes,
        "objective_bound": float(request.cutoff),
        "objective_target": float(request.target),
        "time_limit": float(setup.clock.remaining),
    }
