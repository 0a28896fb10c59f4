"""Every scenario, one after the other."""

import numpy as np
from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Backend, Finding, Trait
from lagro.formulation.form import Form
from lagro.search import Search
from lagro_oracles.provers import Prover


@frozen
class Enumeration(Prover):
    """Solves the recourse in every scenario, on one warm model."""

    name = "enumeration"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "at most `limit` scenarios"

    limit: int = field(
        default=200_000,
        validator=validators.gt(0),
        metadata={"help": "The most scenarios that it accepts."},
    )

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.uncertainty.members(self.limit) is None:
            return f"there are more than {self.limit:,} scenarios to enumerate (enumeration.limit)"
        return None

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        members = search.form.uncertainty.members(self.limit)
        if members is None:
            return Finding()
        worst = search.worst_known(plan).value
        found: list[Vector] = []
        # Going on a little past the first find gives the master a worse scenario, or several.
        patience = len(members)
        for count, value in enumerate(search.costs(plan, members, enough=worst)):
            if value > worst:
                worst = value
                found.append(members[count].astype(np.float64))
                if worst > threshold:
                    patience = min(patience, 2 * count + 500)
            if worst == np.inf or patience <= count < len(members) - 1:
                return Finding(found[-3:])
        return Finding(found[-3:], worst, f"enumeration of all {len(members):,} scenarios")
