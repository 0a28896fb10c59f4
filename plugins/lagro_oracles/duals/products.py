"""How the classical oracles linearise a product of a binary and a continuous variable."""

import math
from abc import abstractmethod
from typing import Literal

from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Backend, Finding, Oracle, Trait
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import ScenarioList
from lagro.program import Feature
from lagro.search import Search
from lagro_oracles.duals.dual_program import DualProgram
from lagro_oracles.responses.enumeration import Enumeration
from lagro_toolkit.proofs.claim import Claim

WORST = "Return the very worst scenario, not the first that exceeds the threshold."


def moves_only_sides(form: Form) -> bool:
    """Whether the recourse is continuous, and every switch only makes a copy of a parameter."""
    return bool(form.is_copy[form.switches.column].all()) and not form.integer_recourse


def _positive(_: object, __: object, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise ValueError(f"'big_m' must be a positive number: {value}")


@frozen
class ProductOracle(Oracle):
    """An oracle that needs big-M values or indicator constraints."""

    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "proved bounds, a `big_m`, or indicators; on a continuous set, continuous recourse"

    products: Literal["auto", "big-m", "indicator"] = field(
        default="auto",
        validator=validators.in_(("auto", "big-m", "indicator")),
        metadata={"help": "With auto: proved big-M values, else big_m, else indicators."},
    )
    big_m: float | None = field(
        default=None,
        validator=_positive,
        metadata={"help": "A guess, in scaled units, for unproved bounds. The plan is verified."},
    )
    worst: bool = field(default=False, metadata={"help": WORST})

    @abstractmethod
    def bounded(self, form: Form) -> bool:
        """Whether every big-M value that it needs is proved."""

    @abstractmethod
    def on_binaries(self, claim: Claim) -> Finding:
        """Solve the program where scenarios are binary."""

    @abstractmethod
    def on_polytope(self, claim: Claim) -> Finding:
        """Solve the program where they are the points of a polytope."""

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, math.inf if self.worst else threshold)
        if claim.refuted:
            return Finding()
        if isinstance(listed := search.form.uncertainty, ScenarioList):
            return Enumeration(limit=len(listed.listed)).find(search, plan, claim.threshold)
        return self.on_polytope(claim) if search.form.real_scenarios else self.on_binaries(claim)

    def uses_indicators(self, form: Form) -> bool:
        if self.products == "auto":
            return self.big_m is None and not self.bounded(form)
        return self.products == "indicator"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.real_scenarios:
            listed = isinstance(form.uncertainty, ScenarioList)
            return None if listed else DualProgram().refusal(form, backend)
        supply = f"no bound for its big-M can be proved, so supply {self.name}.big_m"
        if self.uses_indicators(form):
            if Feature.INDICATORS in backend.features:
                return None
            lacking = f"indicators, which {backend.name!r} lacks"
            return (
                f"it needs {lacking}"
                if self.products == "indicator"
                else f"{supply}, or use {lacking}"
            )
        return None if self.big_m is not None or self.bounded(form) else supply
