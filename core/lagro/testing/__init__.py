"""The conformance kit: pytest classes that check a plugin against its contract.

Subclass one under a name that starts with `Test`, and set `plugin` to a name or an instance.
"""

from lagro.testing.backend import BackendSuite
from lagro.testing.criterion import CriterionSuite
from lagro.testing.master import MasterSuite
from lagro.testing.multiplier import MultiplierSuite
from lagro.testing.oracle import OracleSuite
from lagro.testing.presolve import PresolveSuite
from lagro.testing.reformulation import ReformulationSuite

__all__ = [
    "BackendSuite",
    "CriterionSuite",
    "MasterSuite",
    "MultiplierSuite",
    "OracleSuite",
    "PresolveSuite",
    "ReformulationSuite",
]
