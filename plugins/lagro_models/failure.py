"""`fail`: groups of variables that drop to 0, and of constraints that then lapse.

Each group gets an uncertain binary. What belongs to several groups depends on one more, which is 1
if any of them fails.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import count
from typing import Any

from attrs import frozen

from lagro.errors import InputError
from lagro.problem import Stage
from lagro_models.deviation import amount_of, kept, key_text, limit
from lagro_models.reading import Reading, Selection


@frozen(eq=False, kw_only=True)
class Failure:
    """What `fail` returns. It belongs in the argument `uncertain` of `from_model`."""

    groups: Any
    at_most: float
    freed_from: Any
    name: str | None

    @property
    def pointed(self) -> Any:
        return [self.groups, self.freed_from]

    def declare(self, reading: Reading, effects: "Effects") -> None:
        """Add a binary for each group, and note what it acts on."""
        parts, groups = reading.parts, self._selections(reading)
        freed = reading.select(self.freed_from)
        if freed.columns or freed.parameters:
            raise InputError("`freed_from` takes the model's constraints.")
        taken = {name.partition("[")[0] for name in parts.names}
        spare = (f"failed{n}" if n > 1 else "failed" for n in count(1))
        name = self.name or next(name for name in spare if name not in taken)
        binaries, rows = [], frozenset(freed.rows)
        for key, group in groups:
            for j in group.parameters + group.columns:
                if parts.stage[j] == Stage.UNCERTAIN:
                    raise InputError(f"{parts.names[j]!r} is no decision, so it cannot fail.")
            if not (group.columns or group.rows):
                raise InputError(f"The group {key!r} of `fail` is empty.")
            full = parts.unused(f"{name}[{key}]")
            parts.nominal[full] = 0.0
            binaries.append(parts.add_variable(full, Stage.UNCERTAIN, 0, 1, True))
            effects.note(binaries[-1], group, rows)
        if not binaries:
            raise InputError("`fail` has no groups.")
        limit(parts, repr(name), binaries, self.at_most, len(binaries))

    def _selections(self, reading: Reading) -> list[tuple[str, Selection]]:
        if isinstance(self.groups, Mapping):
            return [(key_text(key), reading.select(nest)) for key, nest in self.groups.items()]
        if isinstance(self.groups, list) and any(isinstance(g, list) for g in self.groups):
            return [(str(key), reading.select(nest)) for key, nest in enumerate(self.groups)]
        parts, found = reading.parts, reading.select(self.groups)
        singles = [(parts.names[j], Selection([j])) for j in found.columns + found.parameters]
        singles += [(parts.row_names[row], Selection(rows=[row])) for row in found.rows]
        return [(name.replace("[", ",").replace("]", ""), single) for name, single in singles]


def fail(
    groups: Any, at_most: int = 1, *, freed_from: Any = (), name: str | None = None
) -> Failure:
    """Let parts of a deterministic model fail. Pass this in `uncertain` of `from_model`.

    When a group fails, its recourse variables are 0 whatever their bounds, and its constraints
    lapse. Its first-stage variables are paid for, but count as 0 wherever they meet the response.

    Args:
        groups: A dict of groups, each a nest of variables, constraints and names of constraints;
            a list of such lists; or single items, which fail one by one.
        at_most: How many groups can fail together.
        freed_from: Constraints that must then hold with any value in place of a failed variable,
            as a lost power line is freed from Ohm's law.
        name: A scenario has `name[key] = 1` for each group that fails. By default it is "failed",
            then "failed2" and so on.
    """
    if (most := amount_of("`at_most`", at_most)) % 1:
        raise InputError(f"`at_most` must be a whole number, not {at_most!r}.")
    return Failure(groups=kept(groups), at_most=most, freed_from=kept(freed_from), name=name)


class Effects:
    """Collects the binaries that act on each variable and row, and then writes their effects."""

    def __init__(self, reading: Reading) -> None:
        self._parts, self._pieces = reading.parts, reading.pieces
        self._columns: dict[int, set[int]] = defaultdict(set)
        self._rows: dict[int, set[int]] = defaultdict(set)
        self._freed: dict[int, dict[frozenset[int], set[int]]] = defaultdict(dict)
        self._unions: dict[frozenset[int], int] = {}

    def note(self, binary: int, group: Selection, freed: frozenset[int]) -> None:
        for row in group.rows:
            self._rows[row].add(binary)
        for column in group.columns:
            self._columns[column].add(binary)
            if freed:
                self._freed[column].setdefault(freed, set()).add(binary)

    def write(self) -> None:
        parts = self._parts
        table = parts.table().tocsc()
        of_set = parts.of_set()
        later = parts.rows_with(Stage.UNCERTAIN) | parts.rows_with(Stage.RECOURSE)
        in_scenario = {*(later & ~of_set).nonzero()[0].tolist()}
        tangled = {j for row, j in parts.factors() if row in in_scenario} | self._pieces.tangled()
        for column, binaries in self._columns.items():
            name, span = parts.names[column], slice(*table.indptr[column : column + 2])
            entries = zip(table.indices[span].tolist(), table.data[span].tolist(), strict=True)
            terms = {row: value for row, value in entries if row in in_scenario}
            first = parts.stage[column] == Stage.FIRST
            freed = self._freed.get(column, {})
            if column in parts.folded or (column in tangled and (first or freed)):
                raise InputError(
                    f"{name!r} stands in a product, or in an indicator, SOS or piecewise-linear "
                    "constraint, so it cannot fail in this way. "
                    "Let the recourse variables fail that depend on it."
                )
            for rows, freeing in freed.items():
                self._free(name, {row: terms[row] for row in terms if row in rows}, freeing)
            if first:
                self._discount(column, terms, binaries)
            else:
                self._drop(column, binaries)
        for row, binaries in self._rows.items():
            if row in parts.conditions or (row < len(of_set) and of_set[row]):
                raise InputError(
                    f"{parts.place(row)} cannot lapse: it binds the adversary, or has a condition."
                )
            if row in in_scenario or row >= len(
                of_set
            ):  # one on the plan alone holds if nothing fails
                parts.add_condition(row, self._any(binaries), 0)

    def _drop(self, column: int, binaries: set[int]) -> None:
        """A recourse variable is 0 after the failure. A bound that excludes 0 lapses."""
        parts, name = self._parts, self._parts.names[column]
        for sign, row in parts.bound_rows[column]:
            if sign < 0 or parts.lower[column] < 0:
                self._rows[row] |= binaries
        for sign, bounds in ((-1, parts.lower), (1, parts.upper)):
            if sign * bounds[column] < 0:
                terms = {(column,): sign, (): -sign * bounds[column]}
                self._rows[parts.require(f"bound of {name}", -math.inf, terms, 0)] |= binaries
                bounds[column] = 0
        row = parts.require(f"failure of {name}", 0, {(column,): 1}, 0)
        parts.add_condition(row, self._any(binaries), 1)

    def _discount(self, column: int, terms: dict[int, float], binaries: set[int]) -> None:
        """A decision `x` of the plan counts as `(1 − failed) · x`."""
        own = {row for _, row in self._parts.bound_rows[column]}
        for row, value in terms.items():
            if row not in own:
                self._parts.add_product(row, (self._any(binaries), column), -value)

    def _free(self, name: str, terms: dict[int, float], binaries: set[int]) -> None:
        """Beside the variable stands a second one, which is 0 until the failure and then free."""
        if not terms:
            return
        parts = self._parts
        slack = parts.add_auxiliary(f"{name}#freed", Stage.RECOURSE, -math.inf, math.inf)
        for row, value in terms.items():
            parts.add_terms(row, [slack], [value])
        row = parts.require(f"soundness of {name}", 0, {(slack,): 1}, 0)
        parts.add_condition(row, self._any(binaries), 0)

    def _any(self, binaries: set[int]) -> int:
        """A binary that is 1 if any of these is."""
        key, parts = frozenset(binaries), self._parts
        if len(key) == 1:
            return min(key)
        if key not in self._unions:
            name = " or ".join(parts.names[j] for j in sorted(key))
            total: dict[tuple[int, ...], float] = {(j,): 1.0 for j in sorted(key)}
            union = parts.add_auxiliary(name, Stage.UNCERTAIN, 0, 1, [total], integer=True)
            parts.require(name, 0, total | {(union,): -1}, math.inf)
            for j in sorted(key):
                parts.require(name, 0, {(union,): 1, (j,): -1}, math.inf)
            self._unions[key] = union
        return self._unions[key]
