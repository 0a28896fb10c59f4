"""For tools that read and rewrite a problem as a solve would, but do not solve it. Provisional."""

from lagro._solve.naming import scenario_values
from lagro._solve.reformulation import applied, reformulated

__all__ = ["applied", "reformulated", "scenario_values"]
