"""The user's uncertain values as affine functions of binaries."""

import numpy as np
from attrs import field, frozen
from scipy import sparse

from lagro.arrays import Indices, Matrix, Vector
from lagro.contracts import ScenarioMap
from lagro.errors import InputError
from lagro.problem import Constraints, Problem, Stage

MAX_VALUES = 1 << 20
"""The values of one integer. With more, a solver's integrality tolerance spans a whole unit."""


@frozen(eq=False, kw_only=True)
class Encoding(ScenarioMap):
    """`values = offset + weights @ digits`. The binaries are the digits, then their products.

    Attributes:
        names: The user's uncertain variables.
        listed: With a list of scenarios, its distinct rows. The first digits choose among them.
        pairs: For each binary after the digits, the two digits whose product it is.
    """

    names: tuple[str, ...]
    offset: Vector
    weights: Matrix
    listed: Vector | None = None
    pairs: Indices = field(factory=lambda: np.empty((0, 2), dtype=np.intp))

    def decode(self, scenario: Vector) -> Vector:
        """The user's values."""
        if self.listed is not None:
            return np.array(self.listed[np.argmax(scenario[: len(self.listed)])])
        return np.asarray(self.offset + self.weights @ scenario[: self.weights.shape[1]])

    def encode(self, values: Vector) -> Vector | None:
        """The binaries that give these values, or None. They may still break rows of `Ξ`."""
        values = np.asarray(values, dtype=float)
        if not np.all(abs(values) < np.inf):
            return None
        if self.listed is None:
            entries = self.weights.tocoo()
            digits = np.zeros(self.weights.shape[1])
            digits[entries.col] = np.round(values - self.offset)[entries.row] // entries.data % 2
        else:
            nearest = np.argmin(abs(self.listed - values).sum(axis=1))
            chosen = np.arange(len(self.listed)) == nearest
            digits = np.concatenate([chosen, self.listed[nearest, _flags(self.listed)]])
        if not np.allclose(self.decode(digits), values, rtol=1e-9, atol=1e-9):
            return None
        return np.concatenate([digits, digits[self.pairs].prod(axis=1)])


@frozen(eq=False)
class Digits:
    """Binary variables, and the rows that tie them together."""

    names: list[str]
    lower: Vector
    upper: Vector
    rows: Constraints


def encode_ranges(problem: Problem, lower: Vector, upper: Vector) -> tuple[Encoding, Digits]:
    """Count from each lower bound in base two. A binary stays as it is."""
    names = problem.names(Stage.UNCERTAIN)
    if np.any(lower > upper):  # Ξ is empty, and crossed bounds keep it so
        lower, upper = np.ones(len(names)), np.zeros(len(names))
    for column in np.flatnonzero(upper - lower >= MAX_VALUES)[:1]:
        raise InputError(
            f"The uncertain integer {names[column]!r} ranges from {lower[column]:g} to "
            f"{upper[column]:g}. Give it bounds that leave at most {MAX_VALUES:,} values."
        )
    binary = np.isin(lower, (0, 1)) & np.isin(upper, (0, 1))
    _require_binary_conditions(problem, np.flatnonzero(binary))
    offset = np.where(binary, 0, lower)
    span = np.round(upper - offset)
    # A constant keeps one digit, fixed at 0, so that its rows and products keep their meaning.
    counts = np.array([max(int(steps).bit_length(), 1) for steps in span], dtype=np.intp)
    owner = np.repeat(np.arange(len(names)), counts)
    place = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    weights = sparse.csr_array(
        (2.0**place, (owner, np.arange(len(owner)))), shape=(len(names), len(owner))
    )
    capped = np.flatnonzero((span > 0) & (span < 2.0**counts - 1))
    digits = Digits(
        [names[j] if binary[j] else f"{names[j]}#{k}" for j, k in zip(owner, place, strict=True)],
        (lower - offset)[owner],
        np.minimum(span, 1)[owner],
        Constraints(
            names=[f"upper bound of {names[j]}" for j in capped],
            matrix=weights[capped],
            lower=np.full(len(capped), -np.inf),
            upper=span[capped],
        ),
    )
    return Encoding(names=tuple(names), offset=offset, weights=weights), digits


def encode_list(problem: Problem, scenarios: Vector) -> tuple[Encoding, Digits]:
    """Choose one scenario. A variable that is always 0 or 1 stays, as it may be a switch."""
    names = problem.names(Stage.UNCERTAIN)
    listed = scenarios[np.sort(np.unique(scenarios, axis=0, return_index=True)[1])]
    flags = _flags(listed)
    _require_binary_conditions(problem, flags)
    offset = listed.min(axis=0)
    offset[flags] = 0
    steps = listed - offset
    steps[:, flags] = 0
    own = sparse.eye_array(len(names), format="csc")[:, flags]
    weights = sparse.hstack([sparse.csr_array(steps.T), own], format="csr")
    ties = sparse.csr_array(np.vstack([np.ones(len(listed)), listed[:, flags].T]))
    sides = np.concatenate([[1], np.zeros(len(flags))])
    digits = Digits(
        [f"scenario#{number}" for number in range(len(listed))] + [names[j] for j in flags],
        np.zeros(weights.shape[1]),
        np.ones(weights.shape[1]),
        Constraints(
            names=["one scenario", *(f"listed value of {names[j]}" for j in flags)],
            matrix=sparse.hstack([ties, -sparse.eye_array(len(flags) + 1, format="csc")[:, 1:]]),
            lower=sides,
            upper=sides,
        ),
    )
    return Encoding(names=tuple(names), offset=offset, weights=weights, listed=listed), digits


def _flags(listed: Vector) -> Indices:
    return np.flatnonzero(np.isin(listed, (0, 1)).all(axis=0))


def _require_binary_conditions(problem: Problem, binaries: Indices) -> None:
    allowed = problem.variables.of(Stage.UNCERTAIN)[binaries]
    for column in np.setdiff1d(problem.conditions.parameter, allowed)[:1]:
        name = problem.variables.names[column]
        raise InputError(f"{name!r} controls an indicator, so it must be binary.")
