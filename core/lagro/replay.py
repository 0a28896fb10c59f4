"""For studies of a plan: the user's own rows in one scenario, with no rewriting. Provisional."""

from lagro._solve.certainty import certain
from lagro._solve.components import backend_of
from lagro._solve.naming import plan_values
from lagro._solve.optimization import pipeline_of
from lagro._solve.residuals import Instance, broken_bound, broken_row, instance

__all__ = [
    "Instance",
    "backend_of",
    "broken_bound",
    "broken_row",
    "certain",
    "instance",
    "pipeline_of",
    "plan_values",
]
