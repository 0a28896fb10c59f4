"""What every plugin component has: a role and a name."""

from typing import ClassVar

API_VERSION = 1
"""The version of the contracts. A plugin module may state its own as `LAGRO_API_VERSION`."""


class Component:
    """Anything that a plugin offers by name.

    Attributes:
        role: What it does. The contract that it derives from sets this.
        name: What pipelines call it; by default the class's name in lower case.
        real_scenarios: Whether a master, oracle, multiplier strategy, selector or presolve step
            accepts a form whose scenarios are real vectors. If not, it sees only binary ones.
    """

    role: ClassVar[str]
    name: ClassVar[str]
    real_scenarios: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if not hasattr(cls, "name") and hasattr(cls, "role") and "role" not in vars(cls):
            cls.name = cls.__name__.lower()

    def unavailable(self) -> str | None:
        """Why this cannot run on this machine (not installed, no licence), or None."""
        return None
