"""The parameters that SCIP gets."""

from typing import Any

from pyscipopt.scip import PY_SCIP_PARAMSETTING as Emphasis

from lagro.program import Feature, Purpose
from lagro_backends.engine import Setup

_ROUNDINGS = ("gomory", "gomorymi", "aggregation", "cmir", "flowcover", "zerohalf")
# "Presolve", "Heuristics" and "Separating" take an emphasis; the other keys are parameters.
_BY_PURPOSE: dict[Purpose, dict[str, Any]] = {
    Purpose.GENERAL: {},
    Purpose.MASTER: {
        "Heuristics": Emphasis.FAST,
        "Separating": Emphasis.FAST,
        "presolving/maxrestarts": 0,
    },
    Purpose.TREE: {
        "Heuristics": Emphasis.OFF,
        "Separating": Emphasis.OFF,
        "separating/poolfreq": 1,
        "separating/maxroundsroot": 50,
        "separating/maxstallrounds": 3,
        # Rounding the lazy cuts closes much of the gap where integers of the plan buy capacity.
        **{f"separating/{name}/freq": 10 for name in _ROUNDINGS},
        "branching/checksol": False,
        # Cuts are dense, so these find little in them, and strong branching is slow.
        "conflict/enable": False,
        "lp/presolving": False,
        "branching/relpscost/minreliable": 1,
        "branching/relpscost/maxreliable": 1,
    },
    Purpose.ORACLE: {
        "Presolve": Emphasis.FAST,
        "Heuristics": Emphasis.OFF,
        "Separating": Emphasis.OFF,
        "presolving/maxrestarts": 0,
        "lp/presolving": False,
        "misc/usesymmetry": 0,
    },
    Purpose.PROOF: {
        "Presolve": Emphasis.FAST,
        "Heuristics": Emphasis.FAST,
        "presolving/maxrestarts": 0,
        "misc/usesymmetry": 0,
    },
    Purpose.RECOURSE: {
        "Presolve": Emphasis.FAST,
        "Heuristics": Emphasis.FAST,
        "Separating": Emphasis.FAST,
        "presolving/maxrestarts": 0,
        "misc/usesymmetry": 0,
    },
}
CHEAP_NODES = {
    **{f"separating/{name}/freq": -1 for name in _ROUNDINGS},
    # The separator alone decides when a node has had enough rounds.
    **{f"separating/max{limit}": -1 for limit in ("roundsroot", "stallrounds", "stallroundsroot")},
    "propagating/maxrounds": 0,
    "lp/rowagelimit": 3,
    "branching/relpscost/maxreliable": 5,
}
"""What `Request.cheap_nodes` changes in a tree."""
# In an adversary's big-M rows these deduce little, and take a third of the time of a node.
_BIG_M_ROWS = {"conflict/enable": False, "propagating/maxrounds": 0}
_ALWAYS = {"display/verblevel": 0, "misc/catchctrlc": False, "timing/clocktype": 2}
# For repeated solves, and for trees, of whose rows SCIP sees only a part.
_NO_REDUCTIONS = {
    "Presolve": Emphasis.OFF,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
}


def configure(scip: Any, setup: Setup) -> None:
    """Set what holds for all solves of a model."""
    tree = Feature.LAZY_CUTS in setup.needs
    layers = [_BY_PURPOSE[Purpose.TREE if tree else setup.purpose], _ALWAYS]
    if setup.purpose is Purpose.ORACLE and Feature.INDICATORS not in setup.needs:
        layers.append(_BIG_M_ROWS)
    layers.append(dict(setup.parameters))
    if tree or setup.careful:
        layers.append(_NO_REDUCTIONS)
    layers.append({"randomization/randomseedshift": setup.solver_seed})
    for layer in layers:
        for name, value in layer.items():
            if "/" in name:
                scip.setParam(name, value)
            else:
                getattr(scip, f"set{name}")(value)
