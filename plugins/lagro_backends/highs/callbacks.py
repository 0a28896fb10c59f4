"""HiGHS's callbacks, and a fault that it admits only in its log.

If it cannot solve the LP of a leaf, it calls the leaf infeasible, goes on, and may end "optimal"
with a false bound.
"""

from typing import Any

import highspy
import numpy as np

from lagro.clock import Clock, simplex_work
from lagro.program import Request
from lagro_backends.engine import Doubt
from lagro_backends.highs.settings import Options
from lagro_backends.monitor import Monitor

BRIEF_LOG: Options = {"output_flag": True, "log_to_console": False, "mip_report_level": 0}
"""Enough of a log to hold the warning, for a callback alone."""

LOST_LEAF = "Declaring node infeasible"
_TESTED = ("1.16",)  # the versions that are known to use those words

_Kind = highspy.cb.HighsCallbackType
_IN_LP = _Kind.kCallbackSimplexInterrupt, _Kind.kCallbackIpmInterrupt
_IN_MILP = _Kind.kCallbackLogging, _Kind.kCallbackMipImprovingSolution, _Kind.kCallbackMipInterrupt
_LOGGING, _SOLUTION, _ = map(int, _IN_MILP)

# HiGHS tells a callback nothing of a MILP's iterations, so each call counts as this many. At the
# root it calls once for each round of cuts, which takes more in a larger program.
_ITERATIONS_PER_CALL, _ITERATIONS_PER_ROUND = 10, 1000


def version_warnings() -> list[str]:
    version = highspy.Highs().version()  # type: ignore[no-untyped-call, unused-ignore]
    if version.rpartition(".")[0] in _TESTED:
        return []
    return [
        "lagro reads HiGHS's log to notice when it drops a part of its tree. That guard was tested "
        f"on HiGHS {', '.join(_TESTED)}, and this is {version}. The backend 'scip' needs none."
    ]


class Callbacks:
    """Listens to the solves of one model. Running Python also lets Ctrl-C be heard."""

    def __init__(self, highs: Any, clock: Clock, linear: bool) -> None:
        self.monitor = Monitor(clock)
        self.lines = self._iterations = 0
        self._lost_a_leaf = False
        highs.setCallback(self._in_lp if linear else self._in_milp, None)
        for kind in _IN_LP if linear else _IN_MILP:
            highs.startCallback(kind)

    def begin(self, highs: Any, request: Request) -> None:
        """Before each solve of a MILP."""
        self.monitor.begin(request)
        self.lines, self._iterations = highs.getNumRow() + highs.getNumCol(), 0

    def check_log(self) -> None:
        if self._lost_a_leaf:
            raise Doubt("HiGHS left out a part of its tree, whose LP it could not solve.")

    def _in_lp(self, _kind: int, _message: str, _output: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = self.monitor.must_stop

    def _in_milp(self, kind: int, message: str, output: Any, reply: Any, _data: Any) -> None:
        monitor = self.monitor
        if kind == _LOGGING:
            self._lost_a_leaf |= LOST_LEAF in message
            return
        if monitor.watched and not self._lost_a_leaf:
            values = np.array(output.mip_solution) if kind == _SOLUTION else None
            monitor.reached(output.mip_dual_bound, output.objective_function_value, values)
        if kind == _SOLUTION:
            reply.user_interrupt = False  # HiGHS accepts no interrupt from this kind of callback
            return
        per_round = 0 if output.mip_node_count else min(self.lines // 2, _ITERATIONS_PER_ROUND)
        self._iterations += max(_ITERATIONS_PER_CALL, per_round)
        monitor.worked(simplex_work(self._iterations, self.lines))
        reply.user_interrupt = monitor.must_stop
