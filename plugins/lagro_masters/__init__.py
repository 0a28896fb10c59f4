"""Searches for the best plan."""

from lagro.contracts import Master
from lagro.hookspecs import hookimpl
from lagro_masters.adaptive import Adaptive
from lagro_masters.benders import Benders
from lagro_masters.branch_and_cut import BranchAndCut
from lagro_masters.branch_and_price import BranchAndPrice
from lagro_masters.branch_on_counts import BranchOnCounts
from lagro_masters.ccg import Ccg, Extensive


@hookimpl
def lagro_masters() -> list[type[Master]]:
    return [Adaptive, Ccg, Benders, BranchAndCut, BranchOnCounts, BranchAndPrice, Extensive]
