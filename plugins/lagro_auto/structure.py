"""What the table's conditions ask about a problem."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lagro.contracts import Algorithm, Backend, Trait
from lagro.formulation.cuts import CutFormula
from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import ScenarioList
from lagro.program import Feature
from lagro.valuation import Limits
from lagro_toolkit.blocks import useful_blocks

_FEW = 64  # scenarios: enumerated for every plan, sooner than any other proof has started
# An extensive form that is solved sooner than a few rounds of another master: its scenarios, and
# its nonzeros as an LP and as a MILP.
_SMALL, _SMALL_LP, _SMALL_MILP = 100, 50_000, 1_000
_CHEAP_COPY, _LARGE_RECOURSE = 1 / 5, 20  # times the plan's columns


class Structure:
    """A form, and the components that could work on it."""

    def __init__(self, form: Form, backend: Backend, candidates: Mapping[str, Algorithm]) -> None:
        self.form, self.backend, self.candidates = form, backend, candidates
        self._applies: dict[str, bool] = {}

    def applies(self, name: str) -> bool:
        """Whether this component is installed, and accepts the problem."""
        if name not in self._applies:
            component = self.candidates.get(name)
            self._applies[name] = bool(component and not component.refusal(self.form, self.backend))
        return self._applies[name]

    @property
    def copied_entries(self) -> int:
        """Under a criterion, the nonzeros of one copy of the recourse for each block."""
        limits = self.form.fact(Limits)
        return int(self.form.rows.matrix.nnz) * (limits.valuation.levels.size if limits else 1)

    # The set

    @property
    def listed(self) -> bool:
        """Whether the scenarios come as a list, or are few."""
        uncertainty = self.form.uncertainty
        if self.form.real_scenarios:
            return isinstance(uncertainty, ScenarioList)
        return uncertainty.members(_FEW) is not None

    @property
    def small(self) -> bool:
        form = self.form
        members = None if form.real_scenarios else form.uncertainty.members(_SMALL)
        limit = _SMALL_MILP if self.integer_plan or form.integer_recourse else _SMALL_LP
        return members is not None and len(members) * form.rows.matrix.nnz <= limit

    @property
    def has_auxiliaries(self) -> bool:
        return Trait.AUXILIARIES in self.form.traits

    # The plan

    @property
    def integer_plan(self) -> bool:
        return bool(self.form.plan.integer.any())

    @property
    def sees_only_integers(self) -> bool:
        """Whether the recourse depends on the plan's integers alone."""
        seen = [*self.form.technology.indices, *self.form.upper_slope.indices]
        return self.integer_plan and bool(self.form.plan.integer[seen].all())

    @property
    def sizes_a_network(self) -> bool:
        return self.form.network and not self.integer_plan

    @property
    def sizes_for_failures(self) -> bool:
        """Whether failures close the arcs of such a network, which makes its cuts strong."""
        return self.sizes_a_network and not self.moves_sides

    @property
    def strong_cuts(self) -> bool:
        """Whether nothing suggests that the relaxed recourse is far from the true one."""
        return self.form.tighter is None and self.form.tenders is None

    @property
    def counted(self) -> bool:
        """Whether a tree can strengthen its cuts by how much a plan builds."""
        return self.strong_cuts and self.applies("branch-on-counts")

    @property
    def cuts_in_a_tree(self) -> bool:
        """Whether plain cuts suit a tree over the plans."""
        return self.strong_cuts and self.integer_plan and not (self.counted or self.cheap_copies)

    @property
    def plans_are_hard(self) -> bool:
        """Whether a good integer plan may be long in coming from the exact masters."""
        return self.integer_plan and not self.counted and self.form.tenders is None

    @cached_property
    def guarded(self) -> bool:
        """Whether the plan is binaries that disarm failures, for which a tree has covering cuts."""
        suited = self.cuts_in_a_tree and self.sees_only_integers and not self.form.real_scenarios
        return suited and not self.form.integer_recourse and CutFormula(self.form).guarded

    @property
    def has_tree(self) -> bool:
        return self.integer_plan and Feature.LAZY_CUTS in self.backend.features

    # The recourse

    @cached_property
    def cheap_copies(self) -> bool:
        """Whether a copy of any block of the recourse adds little to an integer plan's program."""
        blocks = useful_blocks(self.form) if self.integer_plan else []
        largest = max((len(block.columns) for block in blocks), default=np.inf)
        return largest <= _CHEAP_COPY * len(self.form.plan.cost)

    @property
    def large_recourse(self) -> bool:
        """Whether a copy of the recourse costs a master far more than a cut does."""
        return len(self.form.twin) > _LARGE_RECOURSE * len(self.form.plan.cost)

    @property
    def moves_sides(self) -> bool:
        return len(self.form.copies) > 0

    @property
    def moves_only_sides(self) -> bool:
        return bool(self.form.is_copy[self.form.switches.column].all())

    @property
    def interdicts_integers(self) -> bool:
        """Whether the recourse is integer, and the scenario only switches its columns off."""
        return self.form.integer_recourse and not self.moves_sides

    @property
    def sides_alone(self) -> bool:
        """Whether the recourse is an LP, of which binary scenarios move nothing but the sides."""
        return self.moves_only_sides and not (
            self.form.integer_recourse or self.form.real_scenarios
        )

    @property
    def costs_alone(self) -> bool:
        terms = self.form.terms
        return terms is not None and bool(terms.in_cost.all()) and not len(self.form.switches)

    @property
    def priced(self) -> bool:
        """Whether prices move an LP's costs, so that a search by slopes misses the worst."""
        return bool(self.form.on_response.any()) and self.applies("dual-program")

    @cached_property
    def proved_multipliers(self) -> bool:
        if self.form.badly_scaled or self.form.real_scenarios:
            return False
        return bool(np.isfinite(dual_bounds(self.form).multipliers).all())

    @property
    def linear_responses(self) -> bool:
        """Whether each integer response costs a linear function of the scenario."""
        return self.form.owner is not None and self.proved_multipliers
