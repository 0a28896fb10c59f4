"""What the reader of each modelling library is asked for, and what it gives."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen

from lagro.errors import InputError, unknown_name
from lagro.problem import Problem, Stage
from lagro.result import Result
from lagro_models.parts import ProblemParts, Scenarios
from lagro_models.pieces import Pieces


@frozen(eq=False)
class Roles:
    """The arguments of `from_model`, each a nest of the library's own objects.

    Attributes:
        pointed: Whatever `deviate` and `fail` point at.
    """

    first_stage: Any
    uncertain: Any
    uncertainty_set: Any
    scenarios: Scenarios | None
    pointed: Any


@frozen
class Selection:
    """Positions in a `ProblemParts`.

    Attributes:
        columns: Those of variables.
        parameters: The columns that stand for parameters.
    """

    columns: list[int] = field(factory=list)
    rows: list[int] = field(factory=list)
    parameters: list[int] = field(factory=list)


class Reading(ABC):
    """One pass over a model. A subclass is made from the model and its `Roles`, and fills `parts`.

    Attributes:
        pieces: What is written as rows only once all bounds are known.
        whole: The classes of the library that can be iterated, but that `find` takes whole.
    """

    whole: tuple[type, ...] = ()

    def __init__(self) -> None:
        self.parts = ProblemParts()
        self.pieces = Pieces(self.parts)
        self._named_rows: dict[str, list[int]] = {}

    @abstractmethod
    def find(self, item: Any) -> Selection | None:
        """The positions of one object, or None if it is no variable, parameter or constraint."""

    def finished(self, problem: Problem) -> Problem:
        """The problem, less whatever the library added to the user's model."""
        return problem

    def is_mentioned(self, name: str) -> bool | None:
        """See `Mentions`. Most libraries drop a term whose coefficient is 0, and cannot tell."""
        return None

    def select(self, items: Any) -> Selection:
        """All that a nest points at, each once. Text is the name of one or more constraints."""
        found = []
        for item in members(items, self.whole):
            selection = self._rows_named(item) if isinstance(item, str) else self.find(item)
            if selection is None:
                raise _wrong(
                    "`deviate` and `fail` take the model's variables and constraints", item
                )
            found.append(selection)
        rows, twins = [row for each in found for row in each.rows], self.parts.twins
        return Selection(
            list(dict.fromkeys(j for each in found for j in each.columns)),
            list(dict.fromkeys(rows + [twins[row] for row in rows if row in twins])),
            list(dict.fromkeys(j for each in found for j in each.parameters)),
        )

    def assign(self, roles: Roles) -> None:
        """Give the variables, which were added as recourse, their stages."""
        parts = self.parts
        for stage, items in ((Stage.FIRST, roles.first_stage), (Stage.UNCERTAIN, roles.uncertain)):
            for item in members(items, self.whole):
                found = self.find(item)
                if found is None or found.rows:
                    raise not_a_variable(item)
                for j in found.parameters if stage == Stage.FIRST else ():
                    raise InputError(f"{parts.names[j]!r} is a parameter, and so no decision.")
                for j in found.columns:
                    if parts.stage[j] not in (stage, Stage.RECOURSE):
                        name = parts.names[j]
                        raise InputError(f"{name!r} is in both `first_stage` and `uncertain`.")
                    parts.stage[j] = stage

    def mark_set(self, roles: Roles) -> None:
        """Note the rows of `uncertainty_set`."""
        for item in members(roles.uncertainty_set, self.whole):
            found = self.find(item)
            if found is None or found.columns or found.parameters:
                raise not_a_constraint(item)
            self.parts.in_set.update(found.rows)

    def release(self, columns: set[int], roles: Roles) -> None:
        """Let these parameters leave their values, for wherever the set's constraints allow."""
        parts = self.parts
        if roles.scenarios is not None or not columns:
            return
        for j in sorted(columns - {*parts.table()[:-1][parts.of_set()].indices.tolist()})[:1]:
            raise InputError(
                f"{parts.names[j]!r} is a Param, and nothing says how it varies. Use "
                "`lagro.deviate`, constraints on uncertain quantities alone, or `scenarios`."
            )
        for j in columns:
            parts.nominal[parts.names[j]] = parts.lower[j]
            parts.lower[j], parts.upper[j] = -np.inf, np.inf

    def _rows_named(self, name: str) -> Selection:
        if not self._named_rows:
            for row, full in enumerate(self.parts.row_names):
                if row in self.pieces.own_rows:
                    continue
                for key in {full, full.rpartition("[")[0], full.partition("#")[0]} - {""}:
                    self._named_rows.setdefault(key, []).append(row)
        if name not in self._named_rows:
            raise unknown_name("constraint", name, self._named_rows)
        return Selection(rows=self._named_rows[name])


def members(item: Any, whole: tuple[type, ...] = ()) -> Iterator[Any]:
    """The single items in any nest of lists, dictionaries and arrays."""
    if isinstance(item, (str, *whole)):
        yield item
    elif hasattr(type(item), "tolist"):
        yield from members(item.tolist(), whole)
    elif isinstance(item, Iterable):
        for member in item.values() if isinstance(item, Mapping) else item:
            yield from members(member, whole)
    elif item is not None:
        yield item


def sides_of(sense: Any, side: Any) -> tuple[Any, Any]:
    """The lower and upper sides of rows, whose senses are "<", ">" or "="."""
    return np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)


def not_a_variable(item: object) -> InputError:
    return _wrong("`first_stage` and `uncertain` take the model's variables", item)


def not_a_constraint(item: object) -> InputError:
    return _wrong("`uncertainty_set` takes the model's constraints", item)


def foreign(kind: str, name: object) -> InputError:
    return InputError(f"The {kind} {name!r} belongs to another model, or was removed.")


def _wrong(rule: str, item: object) -> InputError:
    return InputError(f"{rule}, not the {type(item).__name__} {str(item)[:80]!r}.")


def solution_values(result: Result, known: Container[str]) -> dict[str, float]:
    """All that a result assigns to a model whose names are `known`.

    Failures, and data that are plain numbers in the model, have no place there.
    """
    values = {**result.first_stage, **result.worst_case, **result.response}
    values.pop("(zero)", None)  # in the files of version 0.1
    if not values:
        raise InputError(f"The result has no solution to load: its status is '{result.status}'.")
    for name in values:
        if name not in known and name not in result.about.get("nominal", ()):
            raise InputError(f"The result sets {name!r}, which is not in this model.")
    return {name: value for name, value in values.items() if name in known}
