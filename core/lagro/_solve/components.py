"""From a pipeline's names to components that are known to accept the problem."""

from collections.abc import Mapping
from typing import Any

from attrs import frozen

from lagro._plugins.calling import Dispatcher, blame
from lagro._plugins.registry import registry
from lagro.contracts import (
    Algorithm,
    Backend,
    Component,
    Master,
    MultiplierStrategy,
    Oracle,
    Presolve,
    Selector,
)
from lagro.errors import IncompatibleError, InputError, SolverError
from lagro.formulation.form import Form
from lagro.pipeline import Pipeline

_ROLES = ("master", "oracle", "multiplier", "prover")


@frozen
class Components:
    """The components of a solve, and the reasons for those that a selector picked."""

    master: Master
    chain: tuple[Oracle, ...]
    multiplier: MultiplierStrategy
    prover: Oracle
    reasons: Mapping[str, str]


def check_names(pipeline: Pipeline) -> None:
    """Refuse an unknown name or option, even of a component that would go unused."""
    for role in _ROLES:
        for choice in _choices(pipeline, role):
            if isinstance(choice, str) and choice not in registry().names("selector"):
                registry().entry(_kind(role), choice)
    for name in pipeline.options:
        roles = {entry.factory.role for entry in registry().entries if entry.factory.name == name}
        if not roles:
            known = {entry.factory.name for entry in registry().entries}
            raise registry().unknown("component", name, known)
        takers = [role for role in sorted(roles) if registry().options(role, name)]
        for role in takers or sorted(roles):
            registry().create(role, name, pipeline.options[name])


def takes_real_scenarios(pipeline: Pipeline) -> bool:
    """Whether every component that the pipeline names accepts scenarios that are real vectors."""
    return all(
        _named(pipeline, role, choice).real_scenarios
        for role in _ROLES
        for choice in _choices(pipeline, role)
    )


def backend_of(pipeline: Pipeline) -> Backend:
    backend: Backend = _component(pipeline, "backend", pipeline.backend)
    if reason := backend.unavailable():
        raise SolverError(f"The backend {backend.name!r} is unavailable: {reason}.")
    return backend


def presolved(form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> Form:
    names = registry().names("presolve")
    steps: list[Presolve] = [_component(pipeline, "presolve", name) for name in names]
    for step in sorted(steps, key=lambda step: step.order):
        wanted = (pipeline.presolve or step.essential) and _suits(step, form)
        if wanted and not step.unavailable():
            form = dispatcher.call(step, step.apply, form)
            if not isinstance(form, Form):
                raise blame(step, f"returned {type(form).__name__}, not a Form")
    return form


def assemble(form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> Components:
    """Fill every role, or raise `IncompatibleError`."""
    filled: dict[str, list[Any]] = {}
    reasons = {}
    for role in _ROLES:
        filled[role] = []
        for choice in _choices(pipeline, role):
            component = _named(pipeline, role, choice)
            _admit(component, form, pipeline, dispatcher)
            if isinstance(component, Selector):
                candidates = _candidates(pipeline, _kind(role), form)
                picked = dispatcher.call(
                    component, component.choose, role, form, dispatcher.backend, candidates
                )
                reasons[role] = f"{_names(picked.components)}: {picked.reason}"
                filled[role] += picked.components
            else:
                filled[role].append(component)
    master, chain, multiplier, prover = (filled[role] for role in _ROLES)
    return Components(master[0], tuple(chain), multiplier[0], prover[0], reasons)


def _suits(component: Component, form: Form) -> bool:
    return component.real_scenarios or not form.real_scenarios


def _admit(component: Component, form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> None:
    reason = None
    try:
        if not _suits(component, form):
            reason = "it is written for binary scenarios, and this uncertainty set is continuous"
        elif isinstance(component, Algorithm):
            reason = component.unavailable() or component.refusal(form, dispatcher.backend)
    except Exception as error:
        raise blame(component, f"raised {type(error).__name__}: {error}") from error
    if reason:
        default = assemble(form, Pipeline(options=pipeline.options), dispatcher)
        raise IncompatibleError(
            f"The {component.role} {component.name!r} cannot solve this problem: {reason}. "
            f"This combination works: master={default.master.name} oracle={_names(default.chain)} "
            f"multiplier={default.multiplier.name} backend={dispatcher.backend.name}."
        )


def _named(pipeline: Pipeline, role: str, choice: str | Component) -> Component:
    """The component that a pipeline gives for a role, which may be a selector."""
    selects = isinstance(choice, str) and choice in registry().names("selector")
    component: Component = _component(pipeline, "selector" if selects else _kind(role), choice)
    return component


def _component(pipeline: Pipeline, role: str, choice: str | Component) -> Any:
    if isinstance(choice, str):
        options = pipeline.options.get(choice) if registry().options(role, choice) else None
        return registry().create(role, choice, options)
    if choice.name in pipeline.options:
        raise InputError(f"{choice.name!r} is given as an instance, so set its options there.")
    return choice


def _candidates(pipeline: Pipeline, role: str, form: Form) -> dict[str, Algorithm]:
    found = {}
    for name in registry().names(role):
        try:
            component = _component(pipeline, role, name)
            if _suits(component, form) and not component.unavailable():
                found[name] = component
        except Exception:  # a plugin that is broken but unused stops nothing
            continue
    return found


def _choices(pipeline: Pipeline, role: str) -> tuple[str | Component, ...]:
    return pipeline.oracle if role == "oracle" else (getattr(pipeline, role),)


def _kind(role: str) -> str:
    return "oracle" if role == "prover" else role


def _names(components: tuple[Algorithm, ...]) -> str:
    return ",".join(component.name for component in components)
