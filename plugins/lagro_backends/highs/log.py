"""A fault that HiGHS admits only in its log.

If it cannot solve the LP of a leaf, it calls the leaf infeasible, goes on, and may end "optimal"
with a false bound.
"""

from lagro_backends.engine import Doubt
from lagro_backends.highs.settings import Options

BRIEF_LOG: Options = {"output_flag": True, "log_to_console": False, "mip_report_level": 0}
"""Enough of a log to hold the warning, for a callback alone."""


class Log:
    """Reads the lines of one model's solves."""

    def __init__(self) -> None:
        self.lost_a_leaf = False

    def read(self, line: str) -> None:
        self.lost_a_leaf |= "Declaring node infeasible" in line

    def check(self) -> None:
        if self.lost_a_leaf:
            raise Doubt("HiGHS left out a part of its tree, whose LP it could not solve.")
