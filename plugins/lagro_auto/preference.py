"""One choice for a role, and structure that the choices for several roles ask about."""

from collections.abc import Mapping
from typing import Any

from attrs import field, frozen

from lagro.formulation.form import Form


@frozen
class Preference:
    """Components by name, and options for the first of them unless the user has set any."""

    names: str
    reason: str
    options: Mapping[str, Any] = field(factory=dict)


def sizes_a_network(form: Form) -> bool:
    return form.network and not form.plan.integer.any()
