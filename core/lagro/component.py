"""What every plugin component has: a role, a name, and the kinds of problem that it accepts."""

from enum import StrEnum
from typing import ClassVar

API_VERSION = 1
"""The version of the contracts. A plugin module may state its own as `LAGRO_API_VERSION`."""


class Trait(StrEnum):
    """A way in which a form goes beyond binary scenarios and continuous recourse. Provisional."""

    INTEGER_RECOURSE = "integer recourse"
    REAL_SCENARIOS = "real scenarios"
    AUXILIARIES = "auxiliaries in the set"
    """`Ξ` is a `ProjectedSet`, whose `rows` admit more than its members."""
    CRITERION = "a criterion"
    """A plan's value is not its worst case. Only masters see such a form: see `lagro.valuation`."""


# Before there were traits, a component said each of these with a flag. It still may.
_FLAGS = {Trait.INTEGER_RECOURSE: "integer_recourse", Trait.REAL_SCENARIOS: "real_scenarios"}


class Component:
    """Anything that a plugin offers by name.

    Attributes:
        role: What it does. The contract that it derives from sets this.
        name: What pipelines call it; by default the class's name in lower case.
        traits: What a master, oracle, multiplier strategy, selector or presolve step accepts. It
            never sees a form that has any other trait.
        real_scenarios: Whether `traits` has `REAL_SCENARIOS`. A class may set this in its place.
    """

    role: ClassVar[str]
    name: ClassVar[str]
    traits: ClassVar[frozenset[Trait]] = frozenset({Trait.INTEGER_RECOURSE})
    real_scenarios: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if not hasattr(cls, "name") and hasattr(cls, "role") and "role" not in vars(cls):
            cls.name = cls.__name__.lower()
        for trait, flag in _FLAGS.items():
            if "traits" in vars(cls) and flag not in vars(cls):
                setattr(cls, flag, trait in cls.traits)

    def unavailable(self) -> str | None:
        """Why this cannot run on this machine (not installed, no licence), or None."""
        return None


def accepted(component: Component | type[Component]) -> frozenset[Trait]:
    """A component's traits, whether it lists them or sets their flags."""
    listed = frozenset(component.traits)
    flagged = {t for t, flag in _FLAGS.items() if getattr(component, flag, t in listed)}
    return listed.difference(_FLAGS) | flagged
