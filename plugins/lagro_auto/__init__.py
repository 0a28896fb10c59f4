"""The default for each role. `table.py` has the preferences."""

from collections.abc import Mapping
from itertools import islice

from attrs import evolve, frozen

from lagro.contracts import Algorithm, Backend, Choice, Master, Oracle, Selector, Trait
from lagro.errors import IncompatibleError
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import ScenarioList
from lagro.hookspecs import hookimpl
from lagro_auto.lists import Adaptive, Portfolio, chosen
from lagro_auto.structure import Structure
from lagro_auto.table import HEURISTICS, SECOND_LOOKS


@frozen
class Auto(Selector):
    """Lets the methods that suit the problem take turns, unless it is small enough to write out."""

    name = "auto"
    traits = frozenset(Trait)

    def choose(
        self, role: str, form: Form, backend: Backend, candidates: Mapping[str, Algorithm]
    ) -> Choice:
        problem = Structure(form, backend, candidates)
        try:
            if role == "master":
                return _master(problem)
            if role == "multiplier":
                reason = "it proves what the matrices allow, and doubles the rest"
                return Choice((candidates["dual-bounds"],), reason)
            return _oracles(problem, chain=role == "oracle")
        except KeyError:
            raise IncompatibleError(f"No installed {role} accepts this problem.") from None


def _master(problem: Structure) -> Choice:
    if problem.small and problem.applies("extensive"):
        reason = "there are few scenarios, and the recourse is small"
        return Choice((problem.candidates["extensive"],), reason)
    return Choice((problem.candidates["adaptive"],), "the masters that apply take turns")


def _oracles(problem: Structure, chain: bool) -> Choice:
    if problem.listed and (enumeration := problem.candidates.get("enumeration")):
        if isinstance(listed := problem.form.uncertainty, ScenarioList):
            limit = max(enumeration.limit, len(listed.listed))  # type: ignore[attr-defined]
            enumeration = evolve(enumeration, limit=limit)  # type: ignore[misc]
        if not enumeration.refusal(problem.form, problem.backend):
            return Choice((enumeration,), "the scenarios are listed, or only a few")
    portfolio = problem.candidates["portfolio"]
    first: list[Algorithm] = []
    for rows in (HEURISTICS, SECOND_LOOKS) if chain else ():
        first += islice(
            (each for each, row in chosen(problem, rows) if problem.applies(row.name)), 1
        )
    if first:
        return Choice((*first, portfolio), "a heuristic finds most scenarios, before any proof")
    return Choice((portfolio,), "the proofs that apply take turns")


@hookimpl
def lagro_selectors() -> list[type[Selector]]:
    return [Auto]


@hookimpl
def lagro_masters() -> list[type[Master]]:
    return [Adaptive]


@hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    return [Portfolio]
