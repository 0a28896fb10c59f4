"""From a pipeline's names to components that are known to accept the problem."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from attrs import frozen

from lagro._plugins.calling import Dispatcher, blame, guarded
from lagro._plugins.registry import registry
from lagro.arrays import Vector
from lagro.component import Trait, accepted
from lagro.contracts import (
    Algorithm,
    Backend,
    Component,
    Finding,
    Master,
    MultiplierStrategy,
    Oracle,
    Presolve,
    Selector,
)
from lagro.errors import IncompatibleError, InputError, LagroError, PluginError, SolverError
from lagro.formulation.form import Form
from lagro.pipeline import AUTO, Pipeline
from lagro.search import Method, Search

_ROLES = ("master", "oracle", "multiplier", "prover")


class _Several(Algorithm):
    """Stands for a list of components, which run side by side."""

    name = "list"
    traits = frozenset(Trait)

    def __init__(self, members: Sequence[Algorithm]) -> None:
        self.members, self._methods = tuple(members), [Method(member) for member in members]


class _Masters(_Several, Master):
    def solve(self, search: Search) -> None:
        search.run_masters(self._methods)


class _Provers(_Several, Oracle):
    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        finding: Finding = search.run_provers(self._methods, plan, threshold)
        return finding

    def bound(self, search: Search, plan: Vector) -> Finding:
        finding: Finding = search.run_bounds(self._methods, plan)
        return finding


@frozen
class Components:
    """The components of a solve, and the reasons for those that a selector picked.

    Attributes:
        offer: See `Search.offered`.
    """

    master: Master
    chain: tuple[Oracle, ...]
    multiplier: MultiplierStrategy
    prover: Oracle
    reasons: Mapping[str, str]
    offer: Callable[[str], Mapping[str, Algorithm]]

    def pinned(self, pipeline: Pipeline) -> Pipeline:
        """The pipeline with these components in place of each selector."""
        master, prover = (
            each.members if isinstance(each, _Several) else each
            for each in (self.master, self.prover)
        )
        listed = any(isinstance(oracle, _Several) for oracle in self.chain)
        oracle = pipeline.oracle if listed else self.chain
        return pipeline.replace(
            master=master, oracle=oracle, multiplier=self.multiplier, prover=prover
        )


def check_names(pipeline: Pipeline) -> None:
    """Refuse an unknown name or option, even of a component that would go unused."""
    for role in _ROLES:
        for choice in _choices(pipeline, role):
            if isinstance(choice, str) and choice not in registry().names("selector"):
                registry().entry(_kind(role), choice)
    for name in () if isinstance(pipeline.presolve, bool) else pipeline.presolve:
        registry().entry("presolve", name)
    for name in pipeline.options:
        roles = {entry.factory.role for entry in registry().entries if entry.factory.name == name}
        if not roles:
            known = {entry.factory.name for entry in registry().entries}
            raise registry().unknown("component", name, known)
        takers = [role for role in sorted(roles) if registry().options(role, name)]
        for role in takers or sorted(roles):
            registry().create(role, name, pipeline.options[name])


def shared_traits(pipeline: Pipeline) -> frozenset[Trait]:
    """Those that the whole chain accepts, and some component of each other role."""
    shared = frozenset(Trait)
    for role in _ROLES:
        each = [accepted(_named(pipeline, role, choice)) for choice in _choices(pipeline, role)]
        shared = shared.intersection(*(each if role == "oracle" else [frozenset().union(*each)]))
    return shared


def backend_of(pipeline: Pipeline) -> Backend:
    backend: Backend = component_of(pipeline, "backend", pipeline.backend)
    if reason := backend.unavailable():
        raise SolverError(f"The backend {backend.name!r} is unavailable: {reason}.")
    return backend


def presolved(form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> Form:
    installed = registry().names("presolve")
    steps: list[Presolve] = [component_of(pipeline, "presolve", name) for name in installed]
    for step in sorted(steps, key=lambda step: step.order):
        asked = pipeline.presolve is True or step.name in (pipeline.presolve or ())
        if (asked or step.essential) and not objection(step, form, dispatcher.backend):
            form = dispatcher.call(step, step.apply, form)
            if not isinstance(form, Form):
                raise blame(step, f"returned {type(form).__name__}, not a Form")
    return form


def assemble(form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> Components:
    """Fill every role, or raise `IncompatibleError`."""
    offer = partial(_candidates, pipeline, form=form)
    filled: dict[str, list[Any]] = {}
    reasons = {}
    for role in _ROLES:
        filled[role] = []
        for component in _admitted(role, form, pipeline, dispatcher):
            if isinstance(component, Selector):
                picked = dispatcher.call(
                    component, component.choose, role, form, dispatcher.backend, offer(_kind(role))
                )
                reasons[role] = f"{names(*picked.components)}: {picked.reason}"
                filled[role] += picked.components
            else:
                filled[role].append(component)
    masters, chain, multiplier, provers = (filled[role] for role in _ROLES)
    master = _Masters(masters) if masters[1:] else masters[0]
    prover = _Provers(provers) if provers[1:] else provers[0]
    if isinstance(pipeline.prover, tuple) and pipeline.oracle == (AUTO,):
        # Or else the chain would prove every plan before the list had a turn.
        chain = [*(oracle for oracle in chain if oracle.heuristic), prover]
        reasons["oracle"] = f"{names(*chain)}: the provers in the list are its exact oracles"
    return Components(master, tuple(chain), multiplier[0], prover, reasons, offer)


def objection(component: Component, form: Form, backend: Backend) -> str | None:
    """Why a component cannot work on this form, or None."""
    if missing := _unlisted(component, form):
        if Trait.REAL_SCENARIOS in missing:
            return "it is written for binary scenarios, and this uncertainty set is continuous"
        if Trait.INTEGER_RECOURSE in missing:
            return "it needs continuous recourse, and this problem has integer recourse"
        return f"its traits do not include {' or '.join(sorted(missing))}"
    reason = guarded(component, component.unavailable)
    if not reason and isinstance(component, Algorithm):
        return guarded(component, component.refusal, form, backend)
    return reason


def _unlisted(component: Component, form: Form) -> frozenset[Trait]:
    unseen = {Trait.CRITERION} if component.role != "master" else set()
    return form.traits - unseen - accepted(component)


def _admitted(role: str, form: Form, pipeline: Pipeline, dispatcher: Dispatcher) -> list[Component]:
    """A role's components. From a list of masters or provers, those that refuse drop out."""
    components = [_named(pipeline, role, choice) for choice in _choices(pipeline, role)]
    admitted, errors = [], list[LagroError]()
    for component in components:
        try:
            if reason := objection(component, form, dispatcher.backend):
                raise blame(component, f"cannot solve this problem: {reason}", IncompatibleError)
            admitted.append(component)
        except (IncompatibleError, PluginError) as error:
            errors.append(error)
            dispatcher.note_drop(component, str(error))
    if not errors or (admitted and role != "oracle"):
        return admitted
    if not isinstance(errors[0], IncompatibleError):
        raise errors[0]
    default = assemble(form, Pipeline(options=pipeline.options), dispatcher)
    raise IncompatibleError(
        f"{errors[0]} This combination works: master={default.master.name} "
        f"oracle={names(*default.chain)} multiplier={default.multiplier.name} "
        f"backend={dispatcher.backend.name}."
    )


def _named(pipeline: Pipeline, role: str, choice: str | Component) -> Component:
    """The component that a pipeline gives for a role, which may be a selector."""
    selects = isinstance(choice, str) and choice in registry().names("selector")
    component: Component = component_of(pipeline, "selector" if selects else _kind(role), choice)
    return component


def component_of(pipeline: Pipeline, role: str, choice: str | Component) -> Any:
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
            component = component_of(pipeline, role, name)
            if not _unlisted(component, form) and not component.unavailable():
                found[name] = component
        except Exception:  # a plugin that is broken but unused stops nothing
            continue
    return found


def _choices(pipeline: Pipeline, role: str) -> tuple[str | Component, ...]:
    choice = getattr(pipeline, role)
    return choice if isinstance(choice, tuple) else (choice,)


def _kind(role: str) -> str:
    return "oracle" if role == "prover" else role


def names(*components: Component) -> str:
    """As the command line writes a list."""
    return ",".join(names(*c.members) if isinstance(c, _Several) else c.name for c in components)
