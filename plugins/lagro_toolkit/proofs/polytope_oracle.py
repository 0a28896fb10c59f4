"""What the oracles for continuous sets share: the forms that they accept, and what they found."""

import numpy as np

from lagro.arrays import Mask
from lagro.contracts import Backend, Oracle
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import Polytope
from lagro.formulation.terms import Terms

NOT_CONTINUOUS = "it needs a continuous uncertainty set, and this one is solved as a finite one"


class PolytopeOracle(Oracle):
    """An oracle for a `Polytope`, and for no other set."""

    real_scenarios = True
    condition = "a continuous set"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if not isinstance(form.uncertainty, Polytope):
            return NOT_CONTINUOUS
        return super().refusal(form, backend)


def parts_of(form: Form) -> tuple[Polytope, Terms]:
    """The set and the terms of a form that a `PolytopeOracle` has accepted."""
    assert isinstance(form.uncertainty, Polytope)
    assert form.terms is not None
    return form.uncertainty, form.terms


def parameters(form: Form, terms: Mask) -> Mask:
    """The parameters of some of the terms."""
    uncertainty, every = parts_of(form)
    return np.isin(np.arange(uncertainty.size), every.parameter[terms])
