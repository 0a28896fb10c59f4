"""`deviate`: numbers of a deterministic model become uncertain variables, in their own units.

Each datum `d` is tied to the shares of its group, `d = nominal + rise · up − fall · down`, with
`up` and `down` in [0, 1]. The budget limits the sum of all shares.
"""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from lagro.errors import InputError, unknown_name
from lagro.problem import Stage
from lagro_models.data import KINDS, data_of, refuse_curved
from lagro_models.parts import ProblemParts
from lagro_models.reading import Reading


@frozen(eq=False, kw_only=True)
class Deviation:
    """What `deviate` returns. It belongs in the argument `uncertain` of `from_model`."""

    data: Any
    rows: Any
    of: str | None
    up: Any
    down: Any
    budget: float | None
    absolute: bool
    whole: bool

    @property
    def pointed(self) -> Any:
        return [self.data, self.rows]

    def apply(self, reading: Reading, listed: bool) -> None:
        """Make the data uncertain, and write their set. With `listed`, a list gives its members."""
        parts = reading.parts
        data = [reading.select(nest) for nest in _entries(self.data)]
        rows = None if self.rows is None else [reading.select(nest) for nest in _entries(self.rows)]
        found = data_of(parts, data, self.of, rows)
        if keyed := isinstance(self.data, Mapping) or isinstance(self.rows, Mapping):
            side = 0 if isinstance(self.data, Mapping) else 1
            names = [*map(key_text, self.pointed[side])]
            groups, keys = list(found.values()), [names[pair[side]] for pair in found]
        else:
            groups = [[column] for columns in found.values() for column in columns]
            keys = [parts.names[column] for (column,) in groups]
        if not any(groups):
            raise InputError("`deviate` points at no data.")
        label = repr(parts.names[next(filter(None, groups))[0]])
        ups, downs = (_amounts(amount, keys, keyed) for amount in (self.up, self.down))
        shares = [
            share
            for group, up, down in zip(groups, ups, downs, strict=True)
            for share in self._tie(parts, group, up, down)
        ]
        if not self.whole and not listed:
            refuse_curved(parts, {j for group in groups for j in group})
        if not shares:
            why = "its amount is 0" if self.absolute else "a share of 0 is 0: see `absolute`"
            parts.warnings.append(f"The deviation of {label} affects nothing, since {why}.")
        elif self.budget is not None:
            limit(parts, f"the deviation of {label}", shares, self.budget, len(groups))

    def _tie(self, parts: ProblemParts, group: list[int], up: float, down: float) -> list[int]:
        """Write the equations of one group, and return its shares."""
        nominal = {j: parts.nominal[parts.names[j]] for j in group}
        units = {j: 1.0 if self.absolute else value for j, value in nominal.items()}
        leader = max(group, key=lambda j: abs(units[j]), default=None)
        steps: dict[int, float] = {}
        for word, step in (("up", up), ("down", -down)):
            if leader is not None and step * units[leader]:
                slope = 1 / (step * units[leader])
                formula = [{(leader,): slope, (): -slope * nominal[leader]}]
                name = f"{parts.names[leader]}#share {word}"
                steps[parts.add_auxiliary(name, Stage.UNCERTAIN, 0, 1, formula, self.whole)] = step
        for j in group:
            if steps and units[j]:
                row = parts.add_row(f"deviation of {parts.names[j]}", nominal[j], nominal[j])
                parts.add_terms(row, [j, *steps], [1, *(-s * units[j] for s in steps.values())])
            else:
                parts.lower[j] = parts.upper[j] = nominal[j]
        if len(steps) == 2:
            row = parts.add_row(f"direction of {parts.names[group[0]]}", -math.inf, 1)
            parts.add_terms(row, list(steps), [1, 1])
        return list(steps)


def deviate(
    data: Any,
    by: Any = None,
    budget: float | None = None,
    *,
    up: Any = None,
    down: Any = None,
    absolute: bool = False,
    whole: bool = False,
    of: str | None = None,
    rows: Any = None,
) -> Deviation:
    """Let numbers of a deterministic model deviate. Pass this in `uncertain` of `from_model`.

    Args:
        data: Parameters; constraints or their names, for their sides; or variables, with `of` or
            `rows`. Each number deviates by itself, but each entry of a dict is a group that moves
            as one.
        by: How far, up and down, as a share of the nominal value. One number, or one for each datum
            or group: in order, or by its name, index or key.
        budget: How many data or groups may deviate in full. It may be a fraction. None is all.
        up: How far up, in place of `by`.
        down: How far down, in place of `by`.
        absolute: Whether the amounts are in the data's own units, and not shares.
        whole: Whether each deviation is all or nothing. The coefficients of continuous recourse
            variables need this.
        of: For variables, their "cost", or their "lower" or "upper" bound. For constraints with two
            sides, which one.
        rows: For variables, the constraints in which their coefficients deviate. A dict of them
            makes groups too.
    """
    if by is None and up is None and down is None:
        raise InputError("`deviate` needs to know how far: give `by`, `up` or `down`.")
    if of is not None and of not in KINDS:
        raise unknown_name("value of `of`", str(of), KINDS)
    if of is not None and rows is not None:
        raise InputError("`deviate` takes `of` or `rows`, and not both.")
    return Deviation(
        data=kept(data),
        rows=kept(rows),
        of=of,
        up=next(amount for amount in (up, by, 0) if amount is not None),
        down=next(amount for amount in (down, by, 0) if amount is not None),
        budget=None if budget is None else amount_of("`budget`", budget),
        absolute=absolute,
        whole=whole,
    )


def limit(parts: ProblemParts, what: str, columns: list[int], budget: float, count: int) -> None:
    """Write a budget on these columns, which stand for `count` groups."""
    row = parts.add_row(f"budget of {what}", -math.inf, budget)
    parts.add_terms(row, columns, [1.0] * len(columns))
    if budget > count:
        parts.warnings.append(
            f"The budget {budget:g} of {what} does not bind the adversary, who has only {count} "
            "to choose from. Each entry of a dict counts once."
        )


def kept(nest: Any) -> Any:
    """The nest with its generators written out, so that it can be read twice."""
    if type(nest) is dict:
        return {key: kept(member) for key, member in nest.items()}
    if isinstance(nest, list | tuple) or (hasattr(type(nest), "__next__")):
        return [kept(member) for member in nest]
    return nest


def key_text(key: Any) -> str:
    """A key as it stands between brackets."""
    return ",".join(map(key_text, key)) if isinstance(key, tuple) else str(key)


def amount_of(what: str, value: Any) -> float:
    """A finite number from 0, which a library's parameter may hold."""
    number = getattr(value, "value", value)
    number = number.item() if isinstance(number, np.ndarray) and number.size == 1 else number
    if not isinstance(number, numbers.Real) or not 0 <= float(number) < math.inf:
        raise InputError(f"{what} must be a finite number, 0 or more, not {value!r}.")
    return float(number)


def _entries(nest: Any) -> list[Any]:
    return list(nest.values()) if isinstance(nest, Mapping) else [nest]


def _amounts(given: Any, keys: list[str], keyed: bool) -> list[float]:
    """The amount for each group. Unless `keyed`, the keys are the names of single data."""
    if hasattr(type(given), "to_series") and given.ndim:  # xarray
        given = given.to_series()
    if hasattr(type(given), "items") and getattr(given, "ndim", 1) == 1 and _indexed(given):
        table = {key_text(key): value for key, value in given.items()}
        values = []
        for key in keys:
            index = key if keyed or key in table else key.rpartition("[")[2].removesuffix("]")
            if index not in table:
                raise InputError(f"`deviate` has no amount for {key!r}.")
            values.append(table[index])
    elif hasattr(type(given), "items") and getattr(given, "ndim", 1) > 1:  # a data frame
        return _amounts(given.stack(), keys, keyed)
    else:
        values = np.ravel(np.array(getattr(given, "value", given), dtype=object)).tolist()
        if len(values) == 1:
            return [amount_of("The amount of a deviation", values[0])] * len(keys)
        if len(values) != len(keys):
            raise InputError(f"`deviate` has {len(values)} amounts for {len(keys)} data or groups.")
    return [amount_of(f"The amount for {k!r}", v) for k, v in zip(keys, values, strict=True)]


def _indexed(table: Any) -> bool:
    """A single Pyomo parameter is a table too, with the one key None."""
    return list(table.keys()) != [None]
