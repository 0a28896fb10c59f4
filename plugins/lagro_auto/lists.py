"""The master and the oracle that run the table's methods side by side."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve, field, fields_dict, frozen, has, validators

from lagro.arrays import Vector
from lagro.contracts import Algorithm, Finding, Master, Method, Oracle, Trait
from lagro.search import Search
from lagro_auto.structure import Structure
from lagro_auto.table import BOUNDS, MASTERS, PROVERS, Row

_LONGEST_LIST = 5_000_000


@frozen
class Adaptive(Master):
    """Runs the masters that suit the problem side by side, and favours those that make progress."""

    name = "adaptive"
    traits = frozenset(Trait)

    def solve(self, search: Search) -> None:
        search.run_masters(search.keep(self, lambda: _methods(search, "master", MASTERS), True))


@frozen
class Portfolio(Oracle):
    """Runs the proofs that suit the problem side by side, until one of them ends."""

    name = "portfolio"
    traits = frozenset(Trait)

    limit: int = field(
        default=_LONGEST_LIST,
        validator=validators.gt(0),
        metadata={"help": "The most scenarios to list for one plan."},
    )

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        methods = search.keep(self, lambda: self._provers(search), shared=True)
        finding: Finding = search.run_provers(methods, plan, threshold)
        return finding

    def bound(self, search: Search, plan: Vector) -> Finding:
        finding: Finding = search.run_bounds(_methods(search, "oracle", BOUNDS), plan)
        return finding

    def _provers(self, search: Search) -> list[Method]:
        methods = _methods(search, "oracle", PROVERS)
        if self.limit == _LONGEST_LIST:
            return methods
        return [evolve(m, component=_configured(m.component, limit=self.limit)) for m in methods]


def chosen(problem: Structure, rows: Sequence[Row]) -> Iterator[tuple[Algorithm, Row]]:
    """Each installed component, with the first of its rows whose condition holds."""
    taken = set()
    for row in rows:
        if row.name in problem.candidates and row.name not in taken and row.when(problem):
            taken.add(row.name)
            yield _configured(problem.candidates[row.name], **row.options), row


def _methods(search: Search, role: str, rows: Sequence[Row]) -> list[Method]:
    problem = Structure(search.form, search.backend, search.offered(role))
    return [Method(component, row.share, row.delay) for component, row in chosen(problem, rows)]


def _configured(component: Any, **options: Any) -> Any:
    """The component with those of these options that it has, unless the user has set any."""
    kind = type(component)
    if not options or not has(kind) or component != kind():
        return component
    return evolve(component, **{k: v for k, v in options.items() if k in fields_dict(kind)})
