"""Searches for the best plan."""

from lagro.contracts import Master
from lagro.hookspecs import hookimpl
from lagro_masters.benders import Benders, PooledBenders
from lagro_masters.box_step import BoxStep
from lagro_masters.branch_and_cut import BranchAndCut, RelaxedCuts
from lagro_masters.branch_and_price import BranchAndPrice
from lagro_masters.branch_on_counts import BranchOnCounts
from lagro_masters.by_size import BranchOnSizes
from lagro_masters.ccg import Ccg, Extensive
from lagro_masters.inexact_ccg import InexactCcg
from lagro_masters.plan_search import PlanSearch


@hookimpl
def lagro_masters() -> list[type[Master]]:
    return [
        Ccg,
        InexactCcg,
        Extensive,
        Benders,
        PooledBenders,
        BoxStep,
        BranchAndCut,
        RelaxedCuts,
        BranchOnCounts,
        BranchOnSizes,
        BranchAndPrice,
        PlanSearch,
    ]
