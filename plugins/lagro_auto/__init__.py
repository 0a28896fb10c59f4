"""The default for each role, picked from the problem's structure."""

from collections.abc import Mapping
from typing import Any

from attrs import evolve, frozen

from lagro.contracts import Algorithm, Backend, Choice, Selector
from lagro.errors import IncompatibleError
from lagro.formulation.form import Form
from lagro.hookspecs import hookimpl
from lagro_auto import continuous, masters, oracles


@frozen
class Auto(Selector):
    """Takes the first choice for the problem's structure that accepts the problem and backend."""

    name = "auto"
    real_scenarios = True

    def choose(
        self, role: str, form: Form, backend: Backend, candidates: Mapping[str, Algorithm]
    ) -> Choice:
        for preference in (_REAL if form.real_scenarios else _BINARY)[role](form):
            picked: list[Any] = [candidates.get(name) for name in preference.names.split(",")]
            if preference.options and picked[0] and picked[0] == type(picked[0])():
                picked[0] = evolve(picked[0], **preference.options)
            if all(component and not component.refusal(form, backend) for component in picked):
                return Choice(tuple(picked), preference.reason)
        raise IncompatibleError(f"No installed {role} accepts this problem.")


_BINARY = {
    "master": masters.masters,
    "oracle": oracles.oracles,
    "prover": oracles.provers,
    "multiplier": oracles.multipliers,
}
_REAL = {
    "master": continuous.masters,
    "oracle": continuous.oracles,
    "prover": continuous.provers,
    "multiplier": continuous.multipliers,
}


@hookimpl
def lagro_selectors() -> list[type[Selector]]:
    return [Auto]
